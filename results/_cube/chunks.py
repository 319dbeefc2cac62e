"""Reading a stored cube's chunks straight from their files.

A large cube has some ten thousand small chunks for each variable, and Zarr takes several times
as long to hand one over as it takes to read and unpack it.
"""

import functools
import itertools
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from .._errors import CubeError
from .zarr import ALL_CHUNKS

_KEPT_CHUNKS = 16  # scattered indices come back to a chunk


def with_direct_reads(cube: xr.Dataset, store: Path) -> xr.Dataset:
    """The whole `cube` as opened from `store`. Variables in another format are left to Zarr."""
    store, forms = store.absolute(), {}
    for name, variable in cube.data_vars.items():
        if variable.ndim and (file := store / str(name) / ".zarray").is_file():
            form = json.loads(file.read_bytes())
            if _is_plain(form, variable):
                forms[str(name)] = form | {"dims": variable.dims}
    status = None
    if "status" in forms and _writes_every_chunk(store):
        status = _ChunkFiles(store / "status", forms["status"], None)
    direct = {}
    for name, form in forms.items():
        files = _ChunkFiles(store / name, form, None if name == "status" else status)
        data, variable = indexing.LazilyIndexedArray(files), cube[name]
        direct[name] = xr.Variable(variable.dims, data, variable.attrs, variable.encoding)
    return cube.assign(direct)


def _writes_every_chunk(store: Path) -> bool:
    file = store / ".zmetadata"
    return file.is_file() and bool(json.loads(file.read_bytes()).get(ALL_CHUNKS))


def _is_plain(form: dict[str, Any], variable: xr.DataArray) -> bool:
    return (
        (form["compressor"] or {}).get("id") == "zlib"
        and not form["filters"]
        and (form["order"], form.get("dimension_separator", ".")) == ("C", ".")
        and (np.dtype(form["dtype"]), tuple(form["shape"])) == (variable.dtype, variable.shape)
        and form["fill_value"] in ("NaN", None)
        and not {"scale_factor", "add_offset", "missing_value"} & set(variable.encoding)
    )


class _ChunkFiles(BackendArray):
    """With a `status`, a chunk that is absent from a begun block is lost, and not just blank."""

    def __init__(self, folder: Path, form: dict[str, Any], status: "_ChunkFiles | None") -> None:
        self._dims, self._status = form["dims"], status
        self.shape, self.dtype = tuple(form["shape"]), np.dtype(form["dtype"])
        self._folder, self._chunks = folder, tuple(form["chunks"])
        self._unwritten = np.full(self._chunks, np.nan if form["fill_value"] else 0, self.dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        if isinstance(key, indexing.VectorizedIndexer):
            return self._points(key.tuple)
        support = indexing.IndexingSupport.OUTER
        return np.asarray(indexing.explicit_indexing_adapter(key, self.shape, support, self._box))

    def _chunk(self, place: tuple[int, ...]) -> np.ndarray:
        file = self._folder / ".".join(map(str, place))
        try:
            if self._status and not file.exists() and not self._is_begun(self._status, place):
                return self._unwritten
            return np.frombuffer(zlib.decompress(file.read_bytes()), self.dtype).reshape(
                self._chunks
            )
        except FileNotFoundError:
            if not self._status:
                return self._unwritten
            fault = "missing"
        except (zlib.error, ValueError):
            fault = "damaged"
        raise CubeError(
            f"{file} is {fault}. Run the study again into the same cube, which mends it."
        )

    def _is_begun(self, status: "_ChunkFiles", place: tuple[int, ...]) -> bool:
        """A writer puts `status` last, so the block's other chunks are there once this is true."""
        along = dict(zip(self._dims, place, strict=True))
        return bool(status._chunk(tuple(along.get(dim, 0) for dim in status._dims)).any())

    def _box(self, key: tuple[Any, ...]) -> np.ndarray:
        """Every combination of the indices along each axis."""
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        box = np.empty([indices.size for indices in wanted], self.dtype)
        runs = [
            _runs(indices.ravel(), step) for indices, step in zip(wanted, self._chunks, strict=True)
        ]
        chunk = functools.lru_cache(_KEPT_CHUNKS)(self._chunk)
        for pieces in itertools.product(*runs):
            place, inside, outside = zip(*pieces, strict=True)
            box[outside] = chunk(place)[inside]
        return box.reshape([indices.size for indices in wanted if indices.ndim])

    def _points(self, key: tuple[Any, ...]) -> np.ndarray:
        """One cell for each set of indices. Lazy indexing gives an array for every axis."""
        indices = np.stack(np.broadcast_arrays(*key), axis=-1)
        places, insides = np.divmod(indices.reshape(-1, len(key)), self._chunks)
        order = np.lexsort(places.T)
        starts = np.flatnonzero(np.diff(places[order], axis=0).any(axis=1)) + 1
        values = np.empty(len(order), self.dtype)
        for rows in filter(len, np.split(order, starts)):
            values[rows] = self._chunk(tuple(places[rows[0]]))[tuple(insides[rows].T)]
        return values.reshape(indices.shape[:-1])


def _runs(indices: np.ndarray, step: int) -> list[tuple[int, slice, slice]]:
    """Each run of neighbours in one chunk: that chunk, the run's place in it and in the result."""
    breaks = np.flatnonzero((np.diff(indices) != 1) | (indices[1:] % step == 0)) + 1
    runs = []
    for start, stop in itertools.pairwise([0, *breaks.tolist(), len(indices)] * bool(len(indices))):
        chunk, first = divmod(int(indices[start]), step)
        runs.append((chunk, slice(first, first + stop - start), slice(start, stop)))
    return runs
