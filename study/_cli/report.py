"""`sunspan report`: the answer, its figures and its assumptions, in one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

from .designs import Filters, Results
from .options import Json, Overwrite, check_writable
from .terminal import print_json, say, tell_notes


def command(
    cube: Results,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page to write. By default, CUBE's name with .html."),
    ] = None,
    where: Filters = None,
    sort: Annotated[
        str | None,
        typer.Option(
            metavar="OUTPUT", help="Rank by this, not by cost; a leading minus prefers the largest."
        ),
    ] = None,
    title: Annotated[str, typer.Option(help="The page's title.")] = "Which battery to buy",
    sobol: Annotated[
        Path | None,
        typer.Option(metavar="INDICES", help="Add the indices from `sunspan sensitivity --out`."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write one HTML file that works offline: the answer, the figures and the assumptions."""
    from ...results._cases import Cases
    from ...results._report.page import check_report_path, report
    from ...results._source import open_results

    results = open_results(cube)
    out = out or (cube if cube.name not in ("", "..") else cube.resolve()).with_suffix(".html")
    check_report_path(out)
    check_writable(out, overwrite)
    cases = Cases(results, where)
    options = {"where": where, "sort": sort, "title": title, "sobol": sobol}
    report(results, out, overwrite=overwrite, **options)
    tell_notes(cases.all_notes())
    if as_json:
        print_json({"out": str(out), "cases": vars(cases.tally)})
    else:
        say(f"Wrote {out}. Open it in a browser.")
