"""Where work runs: a study's `[cluster]`, unless the caller names another place."""

import os
from pathlib import Path

from ..cluster._settings import ClusterTable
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
    if not given:
        return table
    return parse_table(ClusterTable, table.still_valid_with(given) | given).relative_to(Path.cwd())
