"""Electrical models, one to a file, behind the interface in `model`."""

from . import circuit, kibam, shepherd
from .model import ElectricalModel

ELECTRICAL_MODELS: dict[str, ElectricalModel] = {
    module.MODEL.name: module.MODEL for module in (circuit, kibam, shepherd)
}
