"""Monte Carlo summaries of a whole cube. They stay lazy where the cube is."""

import copy
from collections.abc import Sequence

import xarray as xr

from ._cases import Cases, Part
from ._conditions import unknown
from ._errors import CubeError
from ._outputs import Status
from ._slabs import SLAB_CELLS, slab_shape
from ._statistics import STATISTICS, chance_error, standard_errors, statistics

_CHANCES = {
    "chance_feasible": "chance of meeting the limits",
    "chance_cheapest": "chance of being the cheapest design that meets the limits",
}


def summarise(cases: Cases, outputs: Sequence[str] | None) -> xr.Dataset:
    """Each output and its `_error` along `statistic`. NaN for a design that lacks a sample."""
    cube = _in_slabs(cases).cube
    known = [str(name) for name in cube.data_vars if name not in ("status", "reason")]
    summary = {}
    for name in known if outputs is None else outputs:
        if name not in known:
            raise unknown("The cube has no output", name, known)
        values = cube[name].where(cube["status"] == Status.DONE)
        for suffix, function in (("", statistics), ("_error", standard_errors)):
            summary[name + suffix] = xr.apply_ufunc(
                function,
                values,
                input_core_dims=[["sample"]],
                output_core_dims=[["statistic"]],
                dask="parallelized",
                output_dtypes=[float],
                dask_gufunc_kwargs={"output_sizes": {"statistic": len(STATISTICS)}},
            ).assign_attrs(cube[name].attrs)
        summary[f"{name}_error"].attrs["long_name"] = f"standard error of {name}"
    return xr.Dataset(summary, coords={"statistic": list(STATISTICS)})


def chances(cases: Cases, cost: str) -> xr.Dataset:
    """Each design's chance of meeting the limits, and of being the cheapest that does.

    It competes with the designs in its own circumstances, sample by sample. Designs that tie
    all count as cheapest.
    """
    cases = _in_slabs(cases)
    part = Part(cases, {}, lazy=True)
    usable, costs = part.usable(), part.values(cost)
    feasible = usable & part.feasible(mean=False) & (part.variable("status") == Status.DONE)
    offers = xr.where(feasible, costs, float("inf"))
    lowest = offers.min([dim for dim in offers.dims if dim in _design_dims(cases)], skipna=True)
    found = {}
    for name, happens in zip(_CHANCES, (feasible, feasible & (offers <= lowest)), strict=True):
        chance = happens.mean("sample").where(usable)
        chance = chance.transpose(*cases.dims, missing_dims="ignore")
        found[name], found[f"{name}_error"] = chance, chance_error(chance, cases.samples)
        found[name].attrs = {"units": "1", "long_name": _CHANCES[name]}
        found[f"{name}_error"].attrs = {"units": "1", "long_name": f"standard error of {name}"}
    labels = {name: of for name, of in cases.cube.coords.items() if set(of.dims) <= set(cases.dims)}
    return xr.Dataset(found, coords=labels)


def _design_dims(cases: Cases) -> set[str]:
    return set(cases.dims) - set(cases.circumstances)


def _in_slabs(cases: Cases) -> Cases:
    """`cases` in chunks that each hold all the samples of some designs."""
    if not cases.samples:
        raise CubeError(
            "The cube has no axis `sample`. Add a [monte_carlo] table to the study, and run it."
        )
    widest = cases.widest
    if widest.chunks is None and widest.size <= SLAB_CELLS:
        return cases
    chunked = copy.copy(cases)
    chunked.cube = cases.cube.chunk(slab_shape(widest))
    return chunked
