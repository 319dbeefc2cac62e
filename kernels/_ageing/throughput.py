"""`throughput`: a battery holds a fixed amount of discharge, however that is drawn."""

import numpy as np

from .._compile import Floats, cold, kernel, rarely, record
from .cycle_life import beyond_hottest_curve, curves_of, place_among_curves, tabulate_curves
from .model import AgeingModel, Datasheet, Swing

# A table starts with these. Then comes a row for each depth of the datasheet: that depth, and
# each curve's mean throughput down to it. The curves' own table is last, for their temperatures.
_CURVES_START, _CURVES, _ROWS = range(3)


class State:
    cycle_life_factor: float
    min_soc: float
    row: int
    last_pair: int


def mean_throughput(depth: Floats, cycles: Floats, max_depth: float) -> float:
    """In nominal sizes, over the points down to `max_depth`, or else at the shallowest."""
    within = depth <= max(max_depth, depth[0])
    return float(np.mean(depth[within] * cycles[within]))


def _tabulate(datasheet: Datasheet) -> Floats:
    curves = [(np.array(c["depth"]), np.array(c["cycles"])) for c in curves_of(datasheet)]
    curves *= 2 if len(curves) == 1 else 1
    depths = np.unique(np.concatenate([depth for depth, _ in curves]))
    rows = np.ravel([[d, *(mean_throughput(*curve, d) for curve in curves)] for d in depths])
    return np.concatenate([[_ROWS + len(rows), len(curves)], rows, tabulate_curves(datasheet)])


@kernel
def _heat(table: Floats, temperature_c: float) -> float:
    return place_among_curves(table[int(table[_CURVES_START]) :], temperature_c)


@kernel
def _renew(state: State, table: Floats, history: Floats, soc: float) -> None:
    width, row = 1 + int(table[_CURVES]), _ROWS
    max_depth = 1.0 - state.min_soc + 1e-12
    while row + width < table[_CURVES_START] and table[row + width] <= max_depth:
        row += width
    state.row, state.last_pair = row, width - 3


@cold
def _above_hottest(colder: float, warmer: float, weight: float) -> float:
    return colder * (warmer / colder) ** weight


@kernel
def _wear(state: State, table: Floats, history: Floats, swing: Swing) -> tuple[float, float]:
    drawn = (max(swing.start_soc - swing.end_soc, 0.0) + swing.passed) * swing.soh
    pair = min(int(swing.heat), state.last_pair)
    colder, warmer = table[state.row + 1 + pair], table[state.row + 2 + pair]
    weight = swing.heat - pair
    held = colder + weight * (warmer - colder)
    if rarely(weight > 1.0):
        held = _above_hottest(colder, warmer, weight)
    return drawn / (held * state.cycle_life_factor), 0.0


MODEL = AgeingModel(
    name="throughput",
    source="The throughput model of Risø-R-1515(EN), chapter 4",
    state=record(State),
    tabulate=_tabulate,
    heat=_heat,
    renew=_renew,
    wear=_wear,
    notes=beyond_hottest_curve,
)
