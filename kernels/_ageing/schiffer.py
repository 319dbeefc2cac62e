"""`schiffer`: corrosion of a lead-acid cell's positive grid, and wear of its active mass.

From Risø-R-1515(EN), 5.2, and Perriment et al. 2023. The constants that neither prints are those
of public implementations of Schiffer et al. 2007.
"""

import math

import numpy as np

from .._compile import Floats, Records, cold, kernel, record
from .._electrical.lookup import between, locate, quick_exp, unsigned
from .._electrical.sensing import Reading, SensingModel
from .._electrical.shepherd import I10
from .._year import HOURS_PER_YEAR
from .model import Datasheet, Swing, UnsuitableBattery

# Lander's corrosion speed against the positive electrode's voltage, as digitised.
_LANDER = (
    (0.0, 0.053),
    (0.496, 0.052),
    (1.575, 0.344),
    (1.600, 0.665),
    (1.662, 0.359),
    (1.683, 0.359),
    (1.717, 0.0299),
    (1.942, 0.0299),
    (1.998, 0.0822),
    (2.044, 0.187),
    (2.099, 0.613),
    (2.152, 1.883),
    (2.189, 4.985),
)
_FLOAT_SPEED = 0.0299
_STEADY_FROM_V = 1.74  # below it the layer shields the grid, and grows as time to the power 0.6
_SHIELDED_POWER = 0.6
_TOP_MV = 2189

FULL_SOC = 0.99  # assumed: gassing keeps a cell on float a little under 1
_TURN = 0.02  # assumed: a smaller swing of the SOC is flicker, and no charge or discharge
_FIRST_DISCHARGE = 0.01  # assumed: the first current is the mean over so much of the capacity
_LEAST_FIRST_RATE = 0.001

# A table starts with these. Then come the speeds at each millivolt, plain and shielded in turn.
_CYCLES, _MIXING, _CURRENT_FACTOR, _SPEEDS = range(4)


class State:
    calendar_life_years: float
    calendar_scale: float
    cycle_life_factor: float
    batteries: int  # so far
    # The present battery.
    layer: float
    weighted_cycles: float
    worn: float  # the active mass's damage that has been reported
    stratification: float
    # Since the last stretch, at 25 °C.
    steady_growth: float
    shielded_growth: float
    # Since the last full charge.
    hours_since_full: float
    lowest_soc: float
    first_drawn: float
    first_rate_sum: float  # weighted by the charge drawn
    bad_charges: float
    current_factor: float
    turning_soc: float  # the highest SOC of this charge, or the lowest of this discharge
    rising: bool


def _tabulate(datasheet: Datasheet) -> Floats:
    schiffer = datasheet.get("schiffer")
    if not schiffer:
        raise UnsuitableBattery(
            'it has no `schiffer` table. Give it one, or a set: "bboxx", "ogi", "opzs".'
        )
    mixing = 0.1 * math.sqrt(100.0 / schiffer["flooded_ah"]) if schiffer["flooded_ah"] else 0.0
    speed = np.interp(np.arange(_TOP_MV + 2) / 1000.0, *np.transpose(_LANDER))
    speeds = np.column_stack([speed, speed ** (1.0 / _SHIELDED_POWER)])
    return np.concatenate(
        [[schiffer["cycles"], mixing, schiffer["current_factor"]], speeds.ravel()]
    )


@kernel
def _heat(table: Floats, temperature_c: float) -> float:
    return 2.0 ** ((temperature_c - 25.0) / 15.0)


@kernel
def _be_full(state: State, soc: float) -> None:
    state.hours_since_full = state.first_drawn = state.first_rate_sum = state.bad_charges = 0.0
    state.lowest_soc = state.turning_soc = soc
    state.current_factor, state.rising = 1.0, False


@kernel
def _renew(state: State, table: Floats, history: Floats, soc: float) -> None:
    state.batteries += 1
    state.layer = state.weighted_cycles = state.worn = state.stratification = 0.0
    state.steady_growth = state.shielded_growth = 0.0
    _be_full(state, soc)


@kernel
def _corrode(state: State, table: Floats, reading: Reading) -> None:
    node, way = locate(1000.0 * reading.positive_v, _TOP_MV)
    shielded = reading.positive_v < _STEADY_FROM_V
    at = _SPEEDS + 2 * node + shielded
    growth = reading.hours * between(table[unsigned(at)], table[unsigned(at + 2)], way)
    if shielded:
        state.shielded_growth += growth
    else:
        state.steady_growth += growth


@cold
def _weigh_current(state: State) -> None:
    first_rate = state.first_rate_sum / state.first_drawn if state.first_drawn else I10
    slowness = math.sqrt(I10 / max(first_rate, _LEAST_FIRST_RATE))
    state.current_factor = slowness * quick_exp(state.bad_charges / (3.0 * 3.6))


@kernel
def _follow_charges(state: State, reading: Reading) -> None:
    """Sulphate crystals are coarse after a slow discharge, and after charges that stop short."""
    if reading.rate < 0.0 and state.first_drawn < _FIRST_DISCHARGE:
        state.first_drawn -= reading.rate * reading.hours
        state.first_rate_sum += reading.rate * reading.rate * reading.hours
        _weigh_current(state)
    onward = reading.soc - state.turning_soc if state.rising else state.turning_soc - reading.soc
    if onward < -_TURN:
        if state.rising and state.turning_soc > 0.9:
            state.bad_charges += 1.0 - (0.95 - state.turning_soc) ** 2 / 0.0025
            _weigh_current(state)
        state.rising, state.turning_soc = not state.rising, reading.soc
    elif onward > 0.0:
        state.turning_soc = reading.soc


@kernel
def _stratify(state: State, table: Floats, reading: Reading) -> None:
    """Discharge layers the acid. Gassing and diffusion mix it."""
    layered, temperature_c = state.stratification, reading.temperature_c
    change = -0.0144 * layered * quick_exp((temperature_c - 20.0) * (math.log(2.0) / 10.0))
    if reading.rate < 0.0:
        depth = 1.0 - state.lowest_soc
        change -= depth * quick_exp(-3.0 * layered) * reading.rate * (1.0 / (30.0 * I10))
    if reading.voltage_v > 2.3:
        power = 11.0 * (reading.voltage_v - 2.5) + 0.06 * (temperature_c - 25.0)
        change -= table[_MIXING] * quick_exp(power)
    layered += change * reading.hours
    state.stratification = layered if layered > 1e-12 else 0.0


@kernel
def _soc_factor(state: State) -> float:
    per_hour = 6.614e-5 + 3.307e-3 * (1.0 - state.lowest_soc)
    return 1.0 + per_hour * state.current_factor * state.hours_since_full


@kernel
def _sense(state: State, table: Floats, reading: Reading) -> None:
    _corrode(state, table, reading)
    if reading.soc >= FULL_SOC:
        _be_full(state, reading.soc)
    else:
        state.hours_since_full += reading.hours
        state.lowest_soc = min(state.lowest_soc, reading.soc)
        if table[_CURRENT_FACTOR]:
            _follow_charges(state, reading)
    if table[_MIXING]:
        _stratify(state, table, reading)
    if reading.rate < 0.0:
        weighted = -reading.rate
        if state.stratification > 0.0:
            weighted += state.stratification * math.sqrt(I10 * weighted)
        state.weighted_cycles += weighted * reading.hours * _soc_factor(state)


@kernel
def grown(layer: float, steady_growth: float, shielded_growth: float) -> float:
    """Shielded steps add up in the layer to the power 1 / 0.6, so many can be taken as one."""
    if shielded_growth > 0.0:
        layer = (layer ** (1.0 / _SHIELDED_POWER) + shielded_growth) ** _SHIELDED_POWER
    return layer + steady_growth


@kernel
def gather_growth(state: State, heat: float) -> tuple[float, float]:
    """The growths for `grown` since this was last called, at the temperature of `heat`."""
    steady, shielded = state.steady_growth * heat, state.shielded_growth
    state.steady_growth = state.shielded_growth = 0.0
    return steady, shielded * heat ** (1.0 / _SHIELDED_POWER) if shielded > 0.0 else 0.0


@kernel
def corrosion_damage(state: State, layer: float) -> float:
    float_life_h = state.calendar_life_years * HOURS_PER_YEAR
    return layer * state.calendar_scale / (float_life_h * _FLOAT_SPEED)


@kernel
def active_mass_damage(state: State, table: Floats, weighted_cycles: float) -> float:
    used = weighted_cycles / (table[_CYCLES] * state.cycle_life_factor)
    return math.exp(-5.0 * (1.0 - min(used, 1.0)))


@kernel
def _wear(state: State, table: Floats, history: Floats, swing: Swing) -> tuple[float, float]:
    state.weighted_cycles += swing.passed * swing.soh * _soc_factor(state)
    layer, worn = state.layer, state.worn
    steady, shielded = gather_growth(state, swing.heat)
    state.layer = max(grown(layer, steady, shielded), layer)
    state.worn = active_mass_damage(state, table, state.weighted_cycles)
    return state.worn - worn, corrosion_damage(state, state.layer - layer)


def _notes(datasheet: Datasheet, states: Records, hottest_c: float) -> list[str]:
    if not (states["batteries"] == 1).any():
        return []
    return [
        "it outlasts `years`, so its life is extrapolated, and too far if its active mass wears: "
        "under `schiffer` that speeds up with age. Raise `years`."
    ]


MODEL = SensingModel(
    name="schiffer",
    source="Corrosion and weighted throughput after Schiffer et al. 2007, as in Risø-R-1515(EN), "
    "5.2, and Perriment et al. 2023",
    state=record(State),
    tabulate=_tabulate,
    heat=_heat,
    renew=_renew,
    wear=_wear,
    own_calendar=True,
    notes=_notes,
    electrical="shepherd",
    sense=_sense,
)
