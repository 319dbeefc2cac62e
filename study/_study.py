"""A study: what is fixed, what is swept or drawn, and the user's own batteries and files."""

import copy
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from ..scenarios._errors import InputError
from ..scenarios._readers.text import read_text
from ..scenarios._tables import shown
from ._resolve import Resolved, resolve_tables


class Study:
    """A checked study. Each keyword is a table of the study file:

    >>> Study(case={"load": "tier2"}, sweep={"main": ["lfp", "vrla"], "oversize": [1, 2]})
    Study(main: 2, oversize: 2)

    Paths are relative to the working folder. Input files are read at once, and all that is wrong
    is raised together as one `InputError`.
    """

    def __init__(self, **tables: Any) -> None:
        self._resolved = resolve_tables(tables, Path.cwd(), "")

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a study file. Paths in it are relative to its folder."""
        path = Path(path)
        study = cls.__new__(cls)
        study._resolved = resolve_tables(_read_toml(path), path.absolute().parent, f"{path}: ")
        return study

    def to_dict(self) -> dict[str, Any]:
        """Its tables, with defaults filled in and paths made absolute. `Study(**tables)` works."""
        return copy.deepcopy(self._resolved.document)

    def __repr__(self) -> str:
        axes = ", ".join(f"{axis.name}: {len(axis)}" for axis in self._resolved.axes)
        return f"Study({axes or 'one case'})"


StudyLike = Study | str | os.PathLike[str] | Mapping[str, Any]


def resolve(study: StudyLike) -> Resolved:
    """The inside of a study, which may be given as a path or as a dict of its tables too."""
    if isinstance(study, Mapping):
        return resolve_tables(study, Path.cwd(), "")
    if isinstance(study, str | os.PathLike):
        study = Study.from_file(study)
    if not isinstance(study, Study):
        raise InputError(f"found {shown(study)}, but a study is a Study, a path or a dict.")
    return study._resolved


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.split("\n")
        number = re.search(r"line (\d+)", str(error))
        line = lines[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        hint = _toml_hint(line, str(error))
        raise InputError(
            f"{path}: this is not valid TOML: {error}.\n    {line[:200]}\n{hint}"
        ) from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def _toml_hint(line: str, error: str) -> str:
    if "overwrite" in error or "twice" in error:
        return "A key or a [table] stands twice. Keep one."
    if re.search("[“”‘’„]", line):
        return 'Use straight quotes ("), not curly ones.'
    if "\\" in line:
        return "Write a Windows path in single quotes, 'C:\\data\\load.csv', or with / for \\."
    if "\xa0" in line:
        return "It holds a no-break space. Type it again with plain spaces."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write a decimal point, not a comma."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in lower case."
    return 'Lines look like name = "text" or name = 1.5. Check for a missing quote or bracket.'
