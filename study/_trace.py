"""The minutes of one case, from the plain kernel."""

import numpy as np
import pandas as pd

from ..kernels._batch import FIRST_ROOM, MORE_ROOM
from ._designs import designs_of, only_secondary
from ._single import Single
from ._supply import Supply

_SECONDARY = "secondary_"


def trace_of(single: Single, years: int) -> pd.DataFrame:
    """The first `years` of the case. Stamps run on evenly, so they slip a day in a leap year."""
    library, case = single.study.library, single.case
    designs = designs_of(library, case)
    room = FIRST_ROOM
    while True:
        supply = Supply(library, designs, room)
        minutes = [supply.advance_by_minute(year, traced=True)[0][0] for year in range(years)]
        if not supply.batches[0][1].out_of_room().any():
            break
        room *= MORE_ROOM

    trace = pd.DataFrame(np.concatenate(minutes))
    first_year = case.values["start_year"] or library.books[case.values["prices"]].first_year
    start = pd.Timestamp(year=int(first_year), month=1, day=1)
    trace.index = pd.date_range(start, periods=len(trace), freq="min", name="time", unit="s")
    if designs.banks[1].row(0, "nominal_wh") > 0:
        return trace
    secondary = [name for name in trace.columns if name.startswith(_SECONDARY)]
    trace = trace.drop(columns=secondary)
    if only_secondary(case)[0]:
        trace = trace.rename(columns={name.removeprefix(_SECONDARY): name for name in secondary})
    return trace
