"""`rainflow`: Miner's sum of n / N(depth, temperature) over the rainflow cycles of the SOC."""

from .._compile import Floats, kernel, rarely, record
from .counter import Counter, start_counting, streaming_sum
from .cycle_life import (
    Blend,
    CurveReader,
    beyond_hottest_curve,
    blend_at,
    blended_damage,
    open_table,
    passing_damage,
    place_among_curves,
    tabulate_curves,
)
from .model import AgeingModel, Swing


class State(Counter, CurveReader):
    cycle_life_factor: float


@kernel
def _renew(state: State, table: Floats, history: Floats, soc: float) -> None:
    open_table(state, table)
    start_counting(state, history, soc)


@kernel
def _damage(state: State, table: Floats, one_end: float, other_end: float, blend: Blend) -> float:
    return blended_damage(state, table, abs(one_end - other_end), blend)


_rise = streaming_sum("rainflow", _damage)


@kernel
def _wear(state: State, table: Floats, history: Floats, swing: Swing) -> tuple[float, float]:
    damage = 0.0
    if swing.end_soc != swing.start_soc:
        blend = blend_at(state, swing.heat)
        damage = _rise(state, table, history, swing.start_soc, swing.end_soc, blend)
    if rarely(swing.passed > 0.0):
        damage += passing_damage(state, table, swing.passed, swing.heat)
    return damage / state.cycle_life_factor, 0.0


MODEL = AgeingModel(
    name="rainflow",
    source="Rainflow counting (ASTM E1049-85) with Miner's rule",
    state=record(State),
    tabulate=tabulate_curves,
    heat=place_among_curves,
    renew=_renew,
    wear=_wear,
    notes=beyond_hottest_curve,
)
