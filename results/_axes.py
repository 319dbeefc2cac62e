"""Which axes are a choice of what to buy, and which are circumstances that one cannot choose."""

import xarray as xr

from ._attributes import attribute
from ._equal import BANK_PARAMETERS

_DESIGN_PARAMETERS = frozenset(
    {
        *BANK_PARAMETERS,
        *("battery_wh", "oversize", "max_depth", "architecture", "controller"),
        *("pv_wp", "tilt_deg", "azimuth_deg", "trial"),
    }
)
INNER_DIMS = ("sample", "bank", "year")


def widest(cube: xr.Dataset) -> xr.DataArray:
    """A variable that has every axis of the study: a cost, where there is one."""
    return max(cube.data_vars.values(), key=lambda of: len(set(of.dims) - set(INNER_DIMS)))


def case_dims(cube: xr.Dataset) -> list[str]:
    """The axes of the study, in its order."""
    dims = dict.fromkeys(map(str, (*widest(cube).dims, *cube.dims)))
    return [dim for dim in dims if dim not in INNER_DIMS]


def moved_by(cube: xr.Dataset, dim: str) -> list[str]:
    """The parameters that a linked axis moves. A plain axis moves none but itself."""
    return [str(name) for name, of in cube.coords.items() if of.dims == (dim,) and name != dim]


def is_design(cube: xr.Dataset, dim: str) -> bool:
    """A linked axis is a design only if all that it moves is: a household is a circumstance."""
    moved = moved_by(cube, dim)
    if dim == "trial" or not moved:
        return dim in _DESIGN_PARAMETERS
    return all(name in _DESIGN_PARAMETERS for name in moved)


def search_aims(cube: xr.Dataset) -> list[str]:
    """What a search minimised, and with a leading minus what it maximised."""
    search = attribute(cube, "search", {})
    return [*search.get("minimize", []), *(f"-{name}" for name in search.get("maximize", []))]


def cost_name(cube: xr.Dataset) -> str:
    """The cost that compares designs fairly: where they differ in PV, it must count the PV."""
    for name in search_aims(cube):
        if name in ("battery_cost", "system_cost"):
            return name
    dims = cube["pv_wp"].dims if "pv_wp" in cube.coords else ()
    differ = any(dim != "sample" and is_design(cube, str(dim)) for dim in dims)
    return "system_cost" if differ and "system_cost" in cube else "battery_cost"
