"""`sunspan simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Json, Overwrite, Settings, check_writable, parse_settings
from .terminal import print_json, print_table, tell, tell_notes


def command(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="The study file; else the defaults.")
    ] = None,
    settings: Settings = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each minute to this CSV file.")
    ] = None,
    trace_years: Annotated[int, typer.Option(min=1, help="How many years the trace covers.")] = 1,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Simulate the one case in [case]."""
    check_writable(trace, overwrite)
    from ...results._outputs import BANKS, OUTPUTS
    from .._simulate import simulate

    outcome = simulate(study, **parse_settings(settings))
    tell_notes(outcome.notes)
    if trace:
        outcome.trace(trace_years).to_csv(trace, float_format="%.10g")
        tell(f"Wrote {trace}.")
    if as_json:
        print_json({**outcome, "notes": outcome.notes})
        return
    shown = [OUTPUTS[name] for name in outcome if name != "status"]
    print_table(
        ["output", "value", "unit", "meaning"],
        ([o.name, outcome[o.name], o.units, o.long_name] for o in shown if not o.dims),
    )
    print_table(
        ["output", *BANKS, "unit", "meaning"],
        (
            [o.name, *outcome[o.name].values(), o.units, o.long_name]
            for o in shown
            if o.dims == ("bank",)
        ),
        title=" ",
    )
