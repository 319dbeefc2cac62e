"""`rainflow`: Miner's sum of n / N(depth, temperature) over the rainflow cycles of the SOC.

It has two forms. One counts with a stack, on the exact curves. The other runs in lanes, with
windows on a broken line.
"""

import dataclasses

from .._compile import Floats, kernel, record
from .._lanes import Lanes, rarely
from .broken_line import (
    damage_per_passed,
    exact_curves,
    heat_on_curves,
    heat_on_line,
    knot_count,
    line_at,
    tabulate_with_line,
)
from .cycle_life import (
    Blend,
    CurveReader,
    beyond_hottest_curve,
    blend_at,
    blended_damage,
    open_table,
    passing_damage,
)
from .model import NO_DAMAGE, AgeingModel, Swing
from .play_operators import Windows, start_windows, sum_over_half_cycles
from .rainflow_stack import Counter, start_counting, streaming_sum


class State(Counter, CurveReader, Windows):
    cycle_life_factor: float
    per_life: float  # 1 / cycle_life_factor


@kernel
def _renew_stack(state: State, table: Floats, scratch: Floats, soc: float) -> None:
    open_table(state, exact_curves(table))
    start_counting(state, scratch, soc)
    state.per_life = 1.0 / state.cycle_life_factor


@kernel
def _damage(state: State, table: Floats, one_end: float, other_end: float, blend: Blend) -> float:
    return blended_damage(state, table, abs(one_end - other_end), blend)


_rise = streaming_sum("rainflow", _damage)


@kernel
def _wear_by_stack(
    state: State, table: Floats, scratch: Floats, swing: Swing
) -> tuple[float, float]:
    damage = 0.0
    if swing.end_soc != swing.start_soc:
        blend = blend_at(state, swing.heat)
        damage = _rise(state, exact_curves(table), scratch, swing.start_soc, swing.end_soc, blend)
    if rarely(swing.passed > 0.0):
        damage += passing_damage(state, exact_curves(table), swing.passed, swing.heat)
    return damage * state.per_life, NO_DAMAGE


@kernel
def _renew_windows(state: State, table: Floats, scratch: Floats, soc: Lanes) -> None:
    start_windows(state)
    state.per_life = 1.0 / state.cycle_life_factor


@kernel
def _wear_by_windows(
    state: State, table: Floats, edges: Floats, swing: Swing
) -> tuple[Lanes, Lanes]:
    line = line_at(table, swing.heat)
    halves = sum_over_half_cycles(state, edges, line, swing.start_soc, swing.end_soc)
    if rarely(swing.passed > 0.0):
        halves += 2.0 * swing.passed * damage_per_passed(line)
    return halves * (0.5 * state.per_life), NO_DAMAGE


_BY_STACK = AgeingModel(
    name="rainflow",
    source="Rainflow counting (ASTM E1049-85) with Miner's rule",
    state=record(State),
    tabulate=tabulate_with_line,
    heat=heat_on_curves,
    renew=_renew_stack,
    wear=_wear_by_stack,
    notes=beyond_hottest_curve,
)
MODEL = dataclasses.replace(
    _BY_STACK,
    fast=dataclasses.replace(
        _BY_STACK,
        heat=heat_on_line,
        renew=_renew_windows,
        wear=_wear_by_windows,
        in_lanes=True,
        windows=knot_count,
    ),
)
