"""Cutting a cube into slabs that fit in memory."""

import itertools
import math
from collections.abc import Iterator

import xarray as xr

SLAB_CELLS = 500_000
_NEVER_CUT = ("sample", "bank", "year")


def slab_shape(variable: xr.DataArray) -> dict[str, int]:
    """A shape of about `SLAB_CELLS`, made of whole chunks so that none is read twice."""
    sizes = {str(dim): size for dim, size in variable.sizes.items()}
    chunks = dict(variable.encoding.get("preferred_chunks", {}))
    chunks |= {dim: max(lengths) for dim, lengths in variable.variable.chunksizes.items()}
    shape = {dim: max(1, min(chunks.get(dim, 1), size)) for dim, size in sizes.items()}
    whole = {dim: max(1, size) for dim, size in sizes.items() if dim in _NEVER_CUT}
    if math.prod((shape | whole).values()) > 4 * SLAB_CELLS:
        shape = dict.fromkeys(sizes, 1)
    shape |= whole
    for dim in reversed(sizes):
        room = max(1, SLAB_CELLS // math.prod(shape.values()))
        shape[dim] = max(1, min(sizes[dim], shape[dim] * room))
    return shape


def slabs(variable: xr.DataArray) -> Iterator[dict[str, slice]]:
    """Selections that cover `variable` once, each with all its samples, banks and years."""
    cuts = {
        dim: [slice(start, start + step) for start in range(0, variable.sizes[dim], step)]
        for dim, step in slab_shape(variable).items()
        if dim not in _NEVER_CUT
    }
    for chosen in itertools.product(*cuts.values()):
        yield dict(zip(cuts, chosen, strict=True))
