"""`micro_cycle`: each run of the SOC in one direction is a half cycle, and fade compounds."""

from .._bank import END_OF_LIFE_FADE
from .._compile import Floats, kernel, rarely, record
from .cycle_life import (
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


class State(CurveReader):
    cycle_life_factor: float
    change: float  # of the SOC, in the open run
    health: float  # the share of the capacity that cycling has left
    health_before_run: float


@kernel
def _renew(state: State, table: Floats, history: Floats, soc: float) -> None:
    open_table(state, table)
    state.change, state.health, state.health_before_run = 0.0, 1.0, 1.0


@kernel
def _wear(state: State, table: Floats, history: Floats, swing: Swing) -> tuple[float, float]:
    change, damage = swing.end_soc - swing.start_soc, 0.0
    if change != 0.0:
        blend = blend_at(state, swing.heat)
        if change * state.change > 0.0:  # the run goes on, and its start has been charged
            damage = -blended_damage(state, table, abs(state.change), blend)
            state.change += change
        else:
            state.change, state.health_before_run = change, state.health
        damage += blended_damage(state, table, abs(state.change), blend)
        damage = max(0.5 * damage, 0.0) * state.health_before_run
    if rarely(swing.passed > 0.0):
        damage += passing_damage(state, table, swing.passed, swing.heat) * state.health
    damage /= state.cycle_life_factor
    state.health = max(state.health - END_OF_LIFE_FADE * damage, 0.0)
    return damage, 0.0


MODEL = AgeingModel(
    name="micro_cycle",
    source="The dynamic method of Papakosta, MSc thesis, TU Delft, 4.3.3.2",
    state=record(State),
    tabulate=tabulate_curves,
    heat=place_among_curves,
    renew=_renew,
    wear=_wear,
    notes=beyond_hottest_curve,
)
