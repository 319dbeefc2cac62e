"""The options that say where work runs. Any of them takes the place of `[cluster]`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Where to run"

Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        help="Workers on this machine. The default is one per core.",
        rich_help_panel=_PANEL,
    ),
]
Processes = Annotated[
    bool,
    typer.Option(
        "--processes", help="Make those workers processes, not threads.", rich_help_panel=_PANEL
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Use the workers of a running Dask scheduler.",
        rich_help_panel=_PANEL,
    ),
]
SchedulerFile = Annotated[
    Path | None,
    typer.Option(
        "--scheduler-file",
        metavar="FILE",
        help="The same, by the file in which it left its address.",
        rich_help_panel=_PANEL,
    ),
]


def _options(
    *,
    workers: Workers = None,
    processes: Processes = False,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
) -> None:
    """Only its signature is used."""


def with_cluster_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command these options. They reach its last parameter, `**cluster`, as keywords."""
    *own, _ = inspect.signature(command).parameters.values()
    added = inspect.signature(_options).parameters.values()
    vars(command)["__signature__"] = inspect.Signature([*own, *added])
    return command
