"""The tables that `simulate` and `age` both print, with what each figure means."""

from collections.abc import Mapping
from typing import Any

from .terminal import print_table

Columns = Mapping[str, Mapping[str, Any]]  # by heading, then by the name of the figure

_DAMAGE = {"unit": "", "meaning": "share of its life that the last battery has used"}


def print_outputs(title: str, columns: Columns) -> None:
    from .._file.listings import outputs

    _print(title, "output", columns, outputs() | {"damage": _DAMAGE})


def print_static_lives(columns: Columns) -> None:
    from .._engine.history import STATIC

    about = {name: {"unit": "year", "meaning": meaning} for name, meaning in STATIC.items()}
    _print("\nStatic estimates of its life, from cycling alone", "method", columns, about)


def _print(title: str, what: str, columns: Columns, about: Mapping[str, Mapping[str, str]]) -> None:
    rows = (
        [name, *(of[name] for of in columns.values()), about[name]["unit"], about[name]["meaning"]]
        for name in next(iter(columns.values()))
    )
    print_table([what, *columns, "unit", "meaning"], rows, title)
