"""Writes a cube block by block, in memory or on disk, so that a stop at any moment loses nothing.

xarray lays out the store. Its chunks are written here, since a block is exactly one chunk of each
variable, and going through Zarr for each would cost the driver most of its time.
"""

import errno
import json
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ._errors import CubeError
from ._layout import Arrays, Layout, fill_value
from ._lock import beside
from ._open import open_cube
from ._outputs import OUTPUTS, Output

# Every Zarr reader has zlib, and its checksum shows up a chunk that a power cut has torn.
_COMPRESSOR = {"id": "zlib", "level": 1}
_PARTIAL = ".partial"
_WRONG_PLACE = {
    errno.EACCES,
    errno.EEXIST,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EROFS,
}


class WriteError(CubeError):
    """The disk would not take a write. What was written before it is safe."""


class MemoryStore:
    """A cube that lasts as long as its dataset."""

    def __init__(
        self, layout: Layout, coords: Mapping[str, xr.Variable], attrs: Mapping[str, Any]
    ) -> None:
        self.layout = layout
        self._arrays = {
            output.name: np.full(layout.shape(output), fill_value(output), output.dtype)
            for output in layout.outputs
        }
        self._cube = layout.dataset(self._arrays, coords, attrs)
        self.attrs = self._cube.attrs

    def written(self) -> Iterator[tuple[int, Arrays]]:
        return iter(())

    def read(self, block: int, names: Iterable[str] | None = None) -> Arrays:
        return {name: self._view(name, block).copy() for name in names or self._arrays}

    def write(self, block: int, arrays: Arrays) -> None:
        for name, values in arrays.items():
            self._view(name, block)[...] = values

    def update_attrs(self, attrs: Mapping[str, str]) -> None:
        self.attrs.update(attrs)

    def dataset(self) -> xr.Dataset:
        return self._cube

    def _view(self, name: str, block: int) -> np.ndarray:
        box = self.layout.box(block)
        spans = (box[dim] for dim in self.layout.dims(OUTPUTS[name]) if dim in box)
        return self._arrays[name][(*(slice(span.start, span.stop) for span in spans), ...)]


class DiskStore:
    """A cube on disk, whose lock the caller holds. `status` alone says what is done."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.layout = layout
        self._shown = path
        self._path = path.resolve()
        self._metadata = json.loads((path / ".zmetadata").read_bytes())
        self.attrs = self._metadata["metadata"][".zattrs"]

    @classmethod
    def reopen(cls, path: Path, layout: Layout, coords: Mapping[str, xr.Variable]) -> "DiskStore":
        """A copy saved by xarray keeps a cube's attributes, but need not keep its chunks."""
        store, cube = cls(path, layout), open_cube(path)
        same_labels = (
            name in cube.coords and each.equals(cube[name].variable)
            for name, each in coords.items()
        )
        if not (all(same_labels) and all(map(store._is_as_laid_out, layout.outputs))):
            raise CubeError(
                f"{path} has been changed or saved again since `sunspan run` made it, so it cannot "
                f"be resumed. Choose another --out, with --reuse {path} to take over its cases."
            )
        return store

    @classmethod
    def create(
        cls, path: Path, layout: Layout, coords: Mapping[str, xr.Variable], attrs: Mapping[str, Any]
    ) -> "DiskStore":
        """An empty cube, in place of whatever is at `path`. It appears whole or not at all."""
        new, old = beside(path, "new"), beside(path, "old")
        try:
            with writing(path):
                for leftover in (new, old):
                    shutil.rmtree(leftover, ignore_errors=True)
                _lay_out(new, layout, coords, attrs)
                if path.exists():
                    path.resolve().rename(old)
                new.rename(path.resolve())
        finally:
            shutil.rmtree(new, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)
        return cls(path, layout)

    def written(self) -> Iterator[tuple[int, Arrays]]:
        """Each block that has been written. One that does not read back whole is removed."""
        with writing(self._shown):
            for partial in (self._path / _PARTIAL, *self._path.glob(f"*/{_PARTIAL}")):
                partial.unlink(missing_ok=True)
            for block in self._with_status():
                try:
                    yield block, self.read(block)
                except (FileNotFoundError, ValueError, zlib.error):
                    self._remove(block)

    def read(self, block: int, names: Iterable[str] | None = None) -> Arrays:
        """The variables of a block that has been written."""
        outputs = [OUTPUTS[name] for name in names] if names else self.layout.outputs
        position = self.layout.position(block)
        sizes = {axis: len(span) for axis, span in self.layout.box(block).items()}
        arrays = {}
        for output in outputs:
            content = zlib.decompress(self._chunk(output, position).read_bytes())
            chunk = np.frombuffer(content, output.dtype).reshape(self._chunk_shape(output))
            arrays[output.name] = chunk[_corner(self.layout.shape(output, sizes))].copy()
        return arrays

    def write(self, block: int, arrays: Arrays) -> None:
        position = self.layout.position(block)
        with writing(self._shown):
            for output in sorted(self.layout.outputs, key=lambda output: output.name == "status"):
                chunk = np.full(self._chunk_shape(output), fill_value(output), output.dtype)
                chunk[_corner(arrays[output.name].shape)] = arrays[output.name]
                content = zlib.compress(chunk.tobytes(), _COMPRESSOR["level"])
                _replace(self._chunk(output, position), content)

    def update_attrs(self, attrs: Mapping[str, str]) -> None:
        """A resumed run goes by `.zmetadata`, so it comes last."""
        self.attrs.update(attrs)
        with writing(self._shown):
            for name, content in ((".zattrs", self.attrs), (".zmetadata", self._metadata)):
                _replace(self._path / name, json.dumps(content, indent=2).encode(), sync=True)

    def dataset(self) -> xr.Dataset:
        return open_cube(self._shown)

    def _chunk(self, output: Output, position: Mapping[str, int]) -> Path:
        key = ".".join(str(position.get(dim, 0)) for dim in self.layout.dims(output))
        return self._path / output.name / (key or "0")

    def _chunk_shape(self, output: Output) -> tuple[int, ...]:
        return self.layout.shape(output, self.layout.block_sizes)

    def _with_status(self) -> list[int]:
        along = self.layout.blocks_along or (1,)
        keys = (file.name.split(".") for file in (self._path / "status").iterdir())
        return sorted(
            int(np.ravel_multi_index(tuple(map(int, key)), along))
            for key in keys
            if all(part.isdecimal() for part in key)
        )

    def _remove(self, block: int) -> None:
        position = self.layout.position(block)
        for output in (OUTPUTS["status"], *self.layout.outputs):
            self._chunk(output, position).unlink(missing_ok=True)

    def _is_as_laid_out(self, output: Output) -> bool:
        wanted = {
            "_ARRAY_DIMENSIONS": list(self.layout.dims(output)),
            "shape": list(self.layout.shape(output)),
            "chunks": list(self._chunk_shape(output)),
            "dtype": np.dtype(output.dtype).str,
            "compressor": _COMPRESSOR,
            "filters": None,
            "order": "C",
            "dimension_separator": ".",
        }
        entries = self._metadata["metadata"]
        found = entries.get(f"{output.name}/.zarray", {}) | entries.get(
            f"{output.name}/.zattrs", {}
        )
        return all(found.get(key) == value for key, value in wanted.items())


Store = MemoryStore | DiskStore


@contextmanager
def writing(cube: Path) -> Iterator[None]:
    """Turns the system's refusal of a write into words about the cube."""
    try:
        yield
    except OSError as error:
        kind = CubeError if error.errno in _WRONG_PLACE else WriteError
        raise kind(f"{cube} cannot be written: {error.strerror or error}.") from error


def _lay_out(
    path: Path, layout: Layout, coords: Mapping[str, xr.Variable], attrs: Mapping[str, Any]
) -> None:
    import dask.array

    # They are named, because Dask is slow to make up a name.
    never_computed = {
        output.name: dask.array.empty(
            layout.shape(output), dtype=output.dtype, chunks=-1, name=output.name
        )
        for output in layout.outputs
    }
    encoding = {
        output.name: {
            "chunks": layout.shape(output, layout.block_sizes),
            "compressors": _COMPRESSOR,
        }
        for output in layout.outputs
    }
    layout.dataset(never_computed, coords, attrs).to_zarr(
        path, zarr_format=2, consolidated=True, compute=False, encoding=encoding, safe_chunks=False
    )


def _corner(shape: tuple[int, ...]) -> tuple[Any, ...]:
    """A block at the grid's edge fills only this part of its chunk."""
    return (*(slice(size) for size in shape), ...)


def _replace(path: Path, content: bytes, *, sync: bool = False) -> None:
    partial = path.with_name(_PARTIAL)
    with partial.open("wb") as file:
        file.write(content)
        if sync:
            file.flush()
            os.fsync(file.fileno())
    partial.replace(path)
