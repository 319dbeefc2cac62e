"""Miner's sum over rainflow cycles with no stack: play operators (Brokate, Dressler, Krejčí 1996).

A play of width r is a window that the SOC drags along. In a rainflow half cycle of a range above
r it travels range - r, and in a smaller one not at all. With 1 / N as a `broken_line`,

    Miner's sum = sum over k of c_k / 2 x the distance that the window of width r_k has travelled

The windows are nested, so when one stays put in every lane, all wider ones do. That holds to the
last bit, because they are kept as levels from 3 to 5, where their sums need no rounding.
"""

import numpy as np

from .._compile import Floats, cold, kernel
from .._lanes import Lanes, any_lane, load, maximum, minimum, multiply_add, rarely, store, where
from .broken_line import KNOTS_AT_ONCE, Line, bend, jump, knot, knots_on

_EMPTY_LEVEL = 4.0


class Windows:
    """The fields of a model's state. The scratch array holds each window's lower edge."""

    highest_level: float  # since the battery was new
    lowest_level: float
    direction: float  # of the latest move


@kernel
def start_windows(state: Windows) -> None:
    """With no range at all, the next move puts all windows in their places."""
    state.highest_level, state.lowest_level, state.direction = -np.inf, np.inf, 0.0


@cold
def _place_slack_windows(
    edges: Floats, line: Line, level: Lanes, lowest: Lanes, highest: Lanes
) -> None:
    """A window wider than the range so far has never moved, and may lie anywhere around it.

    It is put at the far side, so that the first half cycle counts whichever way it goes.
    """
    for k in range(1, knots_on(line)):
        width = knot(line, k)
        slack = where(level < lowest, highest - width, lowest)
        store(edges, k, where(highest - lowest <= width, slack, load(edges, k, level)))


@kernel
def _dragged_travel(
    state: Windows, edges: Floats, line: Line, start_soc: Lanes, end_soc: Lanes, rising: bool
) -> Lanes:
    """The sum of c_k x the travel of each window that the SOC drags in this direction."""
    level = end_soc + _EMPTY_LEVEL
    if rarely(level > state.highest_level if rising else level < state.lowest_level):
        lowest = minimum(state.lowest_level, start_soc + _EMPTY_LEVEL)
        highest = maximum(state.highest_level, start_soc + _EMPTY_LEVEL)
        _place_slack_windows(edges, line, level, lowest, highest)
        state.lowest_level, state.highest_level = minimum(lowest, level), maximum(highest, level)
    travel = maximum(end_soc - start_soc if rising else start_soc - end_soc, 0.0)
    k, damage = 1, travel * bend(line, 0)
    while True:
        travel = 0.0
        for _ in range(KNOTS_AT_ONCE):
            edge = load(edges, k, level)
            dragged = maximum(level - knot(line, k), edge) if rising else minimum(level, edge)
            store(edges, k, dragged)
            travel = dragged - edge if rising else edge - dragged
            damage = multiply_add(travel, bend(line, k), damage)
            k += 1
        if not any_lane(travel > 0.0):
            return damage


@kernel
def sum_over_half_cycles(
    state: Windows, edges: Floats, line: Line, start_soc: Lanes, end_soc: Lanes
) -> Lanes:
    """Twice what a move of the SOC adds to Miner's sum: 1 / N for each half cycle, open or not."""
    damage = 0.0
    if any_lane(end_soc > start_soc):
        damage = _dragged_travel(state, edges, line, start_soc, end_soc, True)
    if any_lane(end_soc < start_soc):
        damage += _dragged_travel(state, edges, line, start_soc, end_soc, False)
    if rarely(jump(line) > 0.0):
        change = end_soc - start_soc
        turned = (change != 0.0) & (change * state.direction <= 0.0)
        damage += where(turned, jump(line), 0.0)
        state.direction = where(turned, where(change > 0.0, 1.0, -1.0), state.direction)
    return maximum(damage, 0.0)
