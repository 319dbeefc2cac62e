"""What both simulation kernels are given, and how they close a year."""

from typing import NamedTuple

from ._compile import Floats, Records, inner
from ._life import Side


class Run(NamedTuple):
    """The whole state of a batch of cases. The first index is the case, and the second the year."""

    cases: Records
    main: Side
    secondary: Side
    unserved_wh: Floats
    outage_minutes: Floats


@inner
def close_year(run: Run, index: int, year: int) -> None:
    case = run.cases[index]
    run.unserved_wh[index, year] = case.unserved_wh
    run.outage_minutes[index, year] = case.outage_minutes
    case.unserved_wh, case.outage_minutes = 0.0, 0
    run.main.damage_by_year[index, year] = run.main.banks[index].damage
    run.secondary.damage_by_year[index, year] = run.secondary.banks[index].damage
