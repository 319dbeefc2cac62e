"""Writing a result: never over another unasked, and whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import CubeError


def check_target(path: Path, overwrite: bool, option: str = "overwrite=True") -> None:
    """`option` is how the user would ask to overwrite."""
    if path.is_dir():
        raise CubeError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise CubeError(f"{path} exists. Choose another name, or pass {option} to replace it.")
    if not path.parent.is_dir():
        raise CubeError(f"{path}: the folder {path.parent} does not exist. Create it first.")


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
