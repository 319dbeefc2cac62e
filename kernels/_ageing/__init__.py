"""Ageing models, one to a file. A module here that defines `MODEL` is a value of `ageing`."""

import functools
import importlib
import pkgutil

from .model import AgeingModel


@functools.cache
def ageing_models() -> dict[str, AgeingModel]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return {module.MODEL.name: module.MODEL for module in modules if hasattr(module, "MODEL")}
