"""Where work runs: a study's `[cluster]`, unless the caller names another place."""

import os
from pathlib import Path

from ..cluster._settings import TLS_KEYS, ClusterTable
from ..scenarios._errors import Problems
from ..scenarios._tables import parse_table


def placement(
    table: ClusterTable | None,
    *,
    workers: int | None = None,
    processes: bool = False,
    scheduler: str | None = None,
    scheduler_file: str | os.PathLike[str] | None = None,
) -> ClusterTable:
    """The settings for `open_pool`. The keywords are those of `run`, and the command's flags."""
    place = {
        "workers": workers,
        "processes": processes or None,
        "scheduler": scheduler,
        "scheduler_file": None if scheduler_file is None else os.fspath(scheduler_file),
    }
    given = {key: value for key, value in place.items() if value is not None}
    table = table or ClusterTable()
    if given:
        table = parse_table(ClusterTable, table.still_valid_with(given) | given)
    problems = Problems("[cluster] ")
    for key in TLS_KEYS:
        if (path := getattr(table, key)) and not Path(path).is_file():
            problems.add(f"{key}: there is no file {path}. Paths are relative to the study file.")
    problems.raise_any()
    return table.relative_to(Path.cwd())
