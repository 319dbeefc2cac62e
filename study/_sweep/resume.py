"""What may be done with the place that a cube is to be written to."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from ...results._attributes import attribute
from ...results._errors import CubeError
from ...results._open import open_cube
from ...results._outputs import outputs_for
from .._file.differences import deciding_tables, differences, refuse
from .labels import versions


def cube_path(out: str | os.PathLike[str]) -> Path:
    if "://" in os.fspath(out):
        raise CubeError(f"{out}: a cube is written to a folder on disk. Give a path, not a URL.")
    path = Path(out).expanduser()
    if Path.cwd().is_relative_to(path.resolve()):
        raise CubeError(f"{path} holds the working folder. Name a new one, such as study.zarr.")
    return path


def cube_to_resume(path: Path, attrs: Mapping[str, Any], overwrite: bool) -> xr.Dataset | None:
    """The cube at `path` if it has the study of `attrs`, or None if a new one may go there."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return None
    if not (path / ".zmetadata").is_file() or not (path / "status").is_dir():
        raise CubeError(
            f"{path} exists and is not a cube, so it is left alone. Choose another name."
        )
    cube = open_cube(path)
    if overwrite:
        return None
    refuse(
        f"{path} is the cube of another study:",
        not_a_sweep(cube) or list(differences(deciding_tables(cube.attrs), deciding_tables(attrs))),
        f"Choose another --out, with --reuse {path} to take over the cases that they share. "
        "Or pass --overwrite to replace it.",
    )
    return cube


def not_a_sweep(cube: xr.Dataset) -> list[str]:
    """Why `cube` is not the whole of what a sweep wrote, if it is not."""
    if "search" in cube.attrs:
        return ["it holds a search, not a sweep"]
    options = frozenset(deciding_tables(cube.attrs)["output"])
    lacking = [output.name for output in outputs_for(options) if output.name not in cube]
    chosen = [name for name, each in cube.coords.items() if not each.dims]
    return [
        *(f"it is a slice of a cube, at one value of {name}" for name in chosen),
        *(f"it lacks the variable {name}" for name in lacking),
    ]


def check_versions(path: Path, cube: xr.Dataset) -> list[str]:
    """Refuse to mix the numbers of two releases. Returns a note for each library that differs."""
    then, now = attribute(cube, "versions", {}), versions()
    if then.get("sunspan") != now["sunspan"]:
        raise CubeError(
            f"{path} was made by sunspan {then.get('sunspan')}, and this is {now['sunspan']}, "
            "whose numbers may differ. Go on with that version, or start a new cube."
        )
    return [
        f"Some cases were run with {name} {then[name]} and others with {now[name]}, "
        "which may round differently."
        for name in now
        if then.get(name, now[name]) != now[name]
    ]
