"""What `show`, `export` and `report` read, and how they write a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol, runtime_checkable

import xarray as xr

from ._errors import CubeError
from ._open import open_cube

CubeLike = xr.Dataset | str | os.PathLike[str]


@runtime_checkable
class Searched(Protocol):
    """What `sunspan.optimize` returns."""

    @property
    def trials(self) -> xr.Dataset: ...


def open_results(source: CubeLike | Searched) -> xr.Dataset:
    """A cube, or the trials of a search."""
    if isinstance(source, xr.Dataset):
        return source
    if isinstance(source, Searched):
        return source.trials
    if not isinstance(source, str | os.PathLike):
        raise CubeError(f"Give a cube or its path, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    path = path / "trials.zarr" if (path / "trials.zarr").is_dir() else path
    return open_cube(path)


def check_target(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise CubeError(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise CubeError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if path.exists() and not overwrite:
        raise CubeError(f"{path} exists. Choose another name, or pass overwrite=True.")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A file to write, which becomes `path` only if the writing ends well."""
    partial = path.with_name(f".{os.getpid()}.partial{path.suffix}")
    try:
        partial.touch()
        yield partial
        partial.replace(path)
    except OSError as error:
        raise CubeError(f"{path} cannot be written: {error.strerror or error}.") from error
    finally:
        if partial.exists():
            partial.unlink()
