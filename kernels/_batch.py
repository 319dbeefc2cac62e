"""A batch of cases that share their supply, their demand and their models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._ageing.model import AgeingModel
from ._bank import BANK
from ._compile import Floats, Records
from ._dispatch import CASE
from ._life import Side
from ._minute import MINUTE, minute_kernel
from ._run import Run
from ._stretch import memos_for, stretch_kernel
from ._year import Stretches, Year

FIRST_ROOM = 64  # for reversals and for replacements; few batteries need half of it
MORE_ROOM = 16  # the factor by which it grows for those that need more


@dataclass(frozen=True)
class Banks:
    """One side's banks. A column fills the field of its name in `Bank` and in the model's state."""

    model: AgeingModel
    tables: Sequence[Floats]
    columns: Mapping[str, NDArray[Any]]


class Batch:
    """The state of the cases, which either kernel takes through the years in order."""

    def __init__(
        self,
        threshold_wh: Floats,
        main: Banks,
        secondary: Banks,
        years: int,
        room: int = FIRST_ROOM,
    ) -> None:
        count = len(threshold_wh)
        cases = np.zeros(count, CASE)
        cases["threshold_wh"] = threshold_wh
        cases["threshold_kind"] = np.unique(threshold_wh, return_inverse=True)[1]
        self._models = main.model, secondary.model
        self.sides = _side(main, count, years, room), _side(secondary, count, years, room)
        self.run = Run(cases, *self.sides, np.zeros((count, years)), np.zeros((count, years)))

    def by_stretch(self, stretches: Stretches, years: range) -> None:
        kernel = stretch_kernel(*self._models)
        kernel(self.run, stretches, memos_for(stretches), years.start, years.stop)

    def by_minute(self, year: Year, index: int, traced: bool = False) -> Records:
        """Returns the trace by case and minute, which is empty unless `traced`."""
        trace = np.zeros((len(self.run.cases) if traced else 0, len(year.load_w)), MINUTE)
        minute_kernel(*self._models)(self.run, year, index, trace)
        return trace

    def out_of_room(self) -> NDArray[np.bool_]:
        """The cases whose history or replacements did not fit. They must be run with more room."""
        full = [
            ~np.isnan(side.histories[:, -1]) | ~np.isnan(side.replaced_at[:, -1])
            for side in self.sides
        ]
        return full[0] | full[1]


def _side(given: Banks, count: int, years: int, room: int) -> Side:
    banks, states = np.zeros(count, BANK), np.zeros(count, given.model.state)
    for records in (banks, states):
        for name in set(records.dtype.names or ()) & set(given.columns):
            records[name] = given.columns[name]
    banks["capacity_wh"] = banks["nominal_wh"]
    response = np.stack(
        [banks[name] for name in ("table", "heating_k", "calendar_doublings_per_k")]
    )
    banks["warmth"] = np.unique(response, axis=1, return_inverse=True)[1].ravel()

    tables = np.zeros((len(given.tables) or 1, max(map(len, given.tables), default=1)))
    for row, table in zip(tables, given.tables, strict=False):
        row[: len(table)] = table
    histories, replaced_at = np.full((count, room), np.nan), np.full((count, room), np.nan)
    return Side(banks, states, tables, histories, replaced_at, np.zeros((count, years)))
