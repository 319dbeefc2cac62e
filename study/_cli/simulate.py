"""`sunspan simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Json, Overwrite, Settings, check_writable, parse_settings
from .terminal import print_json, print_table, tell, tell_notes

if TYPE_CHECKING:
    from .._simulate import Outcome


def command(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="The study file; else the defaults.")
    ] = None,
    settings: Settings = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each minute to this CSV file.")
    ] = None,
    trace_years: Annotated[int, typer.Option(min=1, help="How many years the trace covers.")] = 1,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the case: .html, .png, .svg or .pdf.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Simulate the one case in [case]."""
    check_writable(trace, overwrite)
    check_writable(plot, overwrite)
    from .._engine.trace import write_trace
    from .._simulate import simulate

    if plot:
        from ...results._figures.save import check_figure_path

        check_figure_path(plot)
    outcome = simulate(study, **parse_settings(settings))
    tell_notes(outcome.notes)
    if trace:
        write_trace(outcome.trace(trace_years), trace)
        tell(f"Wrote {trace}.")
    if plot:
        from ...results._figures.save import save_figure

        save_figure(outcome.plot(), plot)
        tell(f"Wrote {plot}.")
    if as_json:
        more = {name: getattr(outcome, name) for name in ("damage", "static_life_years", "notes")}
        print_json({**outcome, **outcome.stress, **more})
    else:
        _print(outcome)


def _print(outcome: "Outcome") -> None:
    from ...results._outputs import BANKS, OUTPUTS

    shown = [OUTPUTS[name] for name in outcome if name != "status"]
    print_table(
        ["output", "value", "unit", "meaning"],
        ([o.name, outcome[o.name], o.units, o.long_name] for o in shown if not o.dims),
    )
    wear = [
        [o.name, *outcome[o.name].values(), o.units, o.long_name]
        for o in shown
        if o.dims == ("bank",) and o.name not in outcome.stress
    ]
    wear.append(["damage", *outcome.damage.values(), "1", "of the battery in place at the end"])
    wear += [
        [name, *lives.values(), "year", "static estimate of the life, from cycling alone"]
        for name, lives in outcome.static_life_years.items()
    ]
    print_table(["output", *BANKS, "unit", "meaning"], wear, title=" ")
    stress = [
        [name, *values.values(), OUTPUTS[name].units, OUTPUTS[name].long_name]
        for name, values in outcome.stress.items()
    ]
    print_table(["first year", *BANKS, "unit", "meaning"], stress, title=" ")
