"""A batch of cases that share their supply, their demand and their models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._ageing.model import AgeingModel
from ._bank import BANK
from ._compile import Floats, Records, record
from ._dispatch import CASE
from ._electrical.model import MINUTE_H, ElectricalModel, Pack
from ._electrical.stepping import VOLTAGE_MINUTE, Kind, Packs, trace_profiles, voltage_kernel
from ._life import Side
from ._memo import memos_for
from ._minute import MINUTE, minute_kernel
from ._run import Run
from ._stretch import stretch_kernel
from ._year import Stretches, Year, cut

FIRST_ROOM = 64  # for reversals and for replacements; few batteries need half of it
MORE_ROOM = 16  # the factor by which it grows for those that need more


@dataclass(frozen=True)
class Cells:
    """The electrical model of one side's banks. A column fills its state's field of that name."""

    model: ElectricalModel
    tables: Sequence[Records]
    columns: Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Banks:
    """One side's banks. A column fills the field of its name in `Bank` and in the model's state."""

    model: AgeingModel
    tables: Sequence[Floats]
    columns: Mapping[str, NDArray[Any]]
    cells: Cells | None = None  # without them, the banks are stores of energy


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

    def advance(self, year: Year, stretches: Stretches, years: range) -> None:
        """Take the cases through years that are all like `year`, on the fastest kernel."""
        self.by_stretch(stretches, years)

    def by_stretch(self, stretches: Stretches, years: range) -> None:
        kernel = stretch_kernel(*self._models)
        kernel(self.run, stretches, memos_for(stretches), years.start, years.stop)

    def by_minute(self, year: Year, index: int, traced: bool = False) -> Records:
        """Returns the trace by case and minute, which is empty unless `traced`."""
        trace = np.zeros((len(self.run.cases) if traced else 0, len(year.load_w)), MINUTE)
        minute_kernel(*self._models)(self.run, year, index, trace)
        return trace

    def drawn_wh(self, side: int) -> Floats:
        """What each bank of one side has given, before its discharge loss."""
        banks = self.sides[side].banks
        return banks["delivered_wh"] / banks["one_way_efficiency"]

    def out_of_room(self) -> NDArray[np.bool_]:
        """The cases whose history or replacements did not fit. They must be run with more room."""
        full = [
            ~np.isnan(side.histories[:, -1]) | ~np.isnan(side.replaced_at[:, -1])
            for side in self.sides
        ]
        return full[0] | full[1]


class VoltageBatch(Batch):
    """Cases in which a bank has `Cells`. Either all of them have a secondary bank, or none has."""

    def __init__(
        self,
        threshold_wh: Floats,
        main: Banks,
        secondary: Banks,
        years: int,
        room: int = FIRST_ROOM,
    ) -> None:
        super().__init__(threshold_wh, main, secondary, years, room)
        kinds = [Kind(side.cells and side.cells.model, side.model) for side in (main, secondary)]
        hybrid = self.run.secondary.banks["nominal_wh"].any()
        self._kernel = voltage_kernel(kinds[0], kinds[1] if hybrid else None)
        self._packs = (
            _packs(main.cells, self.run.main.banks),
            _packs(secondary.cells, self.run.secondary.banks),
        )

    def _step(self, year: Year, stretches: Stretches, years: range, traced: bool) -> Records:
        trace = np.zeros((len(self.run.cases), len(year.load_w) if traced else 0), VOLTAGE_MINUTE)
        self._kernel(self.run, *self._packs, year, stretches.each, years.start, years.stop, trace)
        return trace

    def advance(self, year: Year, stretches: Stretches, years: range) -> None:
        self._step(year, stretches, years, traced=False)

    def by_minute(self, year: Year, index: int, traced: bool = False) -> Records:
        trace = self._step(year, cut(year), range(index, index + 1), traced)
        if traced:
            trace_profiles(trace, year, self.run.main.banks["heating_k"])
        return trace

    def drawn_wh(self, side: int) -> Floats:
        """For a bank with cells, the charge drawn times the nominal voltage."""
        banks, packs = self.sides[side].banks, self._packs[side].states
        by_charge = packs["drawn"] * MINUTE_H * banks["nominal_wh"]
        by_charge += packs["passed_wh"] / banks["one_way_efficiency"]
        return np.where(packs["drawn"] > 0.0, by_charge, super().drawn_wh(side))


def _filled(kind: np.dtype[Any], count: int, columns: Mapping[str, NDArray[Any]]) -> Records:
    records = np.zeros(count, kind)
    for name in set(kind.names or ()) & set(columns):
        records[name] = columns[name]
    return records


def _packs(cells: Cells | None, banks: Records) -> Packs:
    if cells is None:
        return Packs(np.zeros(len(banks), record(Pack)), np.zeros((1, 0)))
    states = _filled(cells.model.state, len(banks), cells.columns)
    cells.model.start(states, banks["soc"])
    return Packs(states, np.stack(cells.tables))


def _side(given: Banks, count: int, years: int, room: int) -> Side:
    banks, states = (_filled(kind, count, given.columns) for kind in (BANK, given.model.state))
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
