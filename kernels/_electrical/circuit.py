"""`circuit`: a rest voltage, a resistance and two RC pairs, by direction, SOC and C-rate.

Each pair advances by its exact exponential, since the short one settles within the minute.
"""

from typing import NamedTuple

import numpy as np

from .._compile import Floats, Records, kernel, record
from .._lanes import Lanes, any_lane, look_up, minimum, multiply_add, rarely, where
from .._system.bank import Bank
from .lookup import as_lines, locate
from .model import TRICKLE, Coefficients, ElectricalModel, Pack, Source
from .yu import CELL_AH, EQUATIONS, Elements

# Yu measured this range of C-rates, and her fits go wrong beyond it.
_LEAST_RATE, _RATE_STEP, _RATE_STEPS = 0.05, 0.01, 45
_SOC_STEPS = 400
_SURPRISE = 1.0 / _SOC_STEPS  # an expected SOC that is further off is not used
_ROW = _SOC_STEPS + 2
_DIRECTION = _ROW * (_RATE_STEPS + 2)
_OCV_LINES = 2 * _DIRECTION * 4  # they follow the nodes, and are two numbers each


class Node(NamedTuple):
    """In one minute a pair's voltage becomes `decay * voltage + resistance * rate`."""

    min_v: float
    efficiency: float
    resistance: float  # R0 and both pairs' together
    short_decay: float
    short_resistance: float
    long_decay: float
    long_resistance: float
    unused: float  # fills a row of eight


class State(Pack):
    short_v: float
    long_v: float
    last_charged: bool  # at rest, the pairs relax with the elements of the last current
    # The elements are looked up by these, so that a minute need not wait for the one before.
    earlier_v: float  # two minutes ago
    rows_per_power: float  # of the table, at that voltage
    earlier_soc: float  # at the start of the last minute
    expected_soc: float  # now, had the SOC kept its pace


class RcPairs(NamedTuple):
    short_left_v: float
    short_resistance: float
    long_left_v: float
    long_resistance: float
    start_soc: float


def _over_soc(values: list[float], soc: Floats) -> Floats:
    return np.interp(soc, np.linspace(0.0, 1.0, len(values)), values)


def elements_of(circuit: Coefficients, side: str, soc: Floats, rate: Floats) -> Elements:
    """Those of a cell of 1 Ah: the battery's own, or else its equations'."""
    equations = EQUATIONS.get(circuit["like"])
    fitted = getattr(equations, side)(soc, rate)._asdict() if equations else {}
    found = []
    for name in Elements._fields:
        own = circuit[side][name]
        values, size = (
            (_over_soc(own, soc), circuit["capacity_ah"]) if own else (fitted[name], CELL_AH)
        )
        found.append(values * size if name.endswith("_ohm") else values / size)
    return Elements(*found)


def _tabulate(circuit: Coefficients) -> Floats:
    soc = np.minimum(np.arange(_ROW) / _SOC_STEPS, 1.0)
    rate = _LEAST_RATE + _RATE_STEP * np.minimum(np.arange(_RATE_STEPS + 2), _RATE_STEPS)[:, None]
    nodes = np.zeros((2, len(rate), len(soc)), record(Node))
    equations = EQUATIONS.get(circuit["like"])
    nodes["min_v"] = np.interp(rate, circuit["min_v"]["c_rate"], circuit["min_v"]["volts"])
    nodes["efficiency"] = 1.0
    if equations:
        nodes[1]["efficiency"] = equations.charge_efficiency(soc, rate)
    own_v = circuit["ocv_v"]
    ocv_v = _over_soc(own_v, soc) if own_v else EQUATIONS[circuit["like"]].ocv_v(soc)
    ocv_v[-1] += ocv_v[-2] - ocv_v[-3]  # keeps the slope
    if circuit["charge_efficiency"]:
        nodes[1]["efficiency"] = _over_soc(circuit["charge_efficiency"], soc)
    for part, side in zip(nodes, ("discharge", "charge"), strict=True):
        r0, r_short, c_short, r_long, c_long = elements_of(circuit, side, soc, rate)
        for pair, ohm, farad in (("short", r_short, c_short), ("long", r_long, c_long)):
            minutes = np.maximum(ohm * farad / 60.0, 1e-9)  # eq. 19 has no capacitance at SOC 1
            part[f"{pair}_decay"] = np.exp(-1.0 / minutes)
            part[f"{pair}_resistance"] = -ohm * np.expm1(-1.0 / minutes)
        part["resistance"] = r0 + part["short_resistance"] + part["long_resistance"]
    return np.concatenate([nodes.ravel().view(np.float64), as_lines(_SOC_STEPS, ocv_v)])


def _constants(circuit: Coefficients) -> dict[str, float]:
    min_v = min(circuit["min_v"]["volts"])
    return {"nominal_v": circuit["nominal_v"], "min_v": min_v, "max_v": circuit["max_v"]}


def _start(states: Records, soc: Floats) -> None:
    states["earlier_v"] = states["voltage_v"] = states["nominal_v"]
    states["rows_per_power"] = (1.0 / _RATE_STEP) / states["nominal_v"]
    states["earlier_soc"] = states["expected_soc"] = soc


@kernel
def _meet(
    state: State, nodes: Floats, bank: Bank, charging: bool, power: Lanes, limit_v: Lanes
) -> tuple[Source, RcPairs]:
    """V = OCV + R0 I + V_short + V_long"""
    soc = state.expected_soc
    surprised = abs(bank.soc - soc) > _SURPRISE
    if rarely(surprised):
        soc = where(surprised, bank.soc, soc)
    column, fuller = locate(soc * _SOC_STEPS, _SOC_STEPS)
    first = column + _DIRECTION if charging else column
    # As branches, these spare most minutes the wait for the last one's current.
    if rarely(power <= 0.0):
        first = where(power > 0.0, first, where(state.last_charged, column + _DIRECTION, column))
    if charging and rarely(state.held):
        power = where(state.held, minimum(power, state.rate * state.earlier_v), power)
    above = multiply_add(power, state.rows_per_power, -_LEAST_RATE / _RATE_STEP)
    if any_lane(above > 0.0):
        row, faster = locate(above, _RATE_STEPS)
        first = multiply_add(row, _ROW, first)
        found = Node(*look_up(nodes, first, 8, (1, fuller), (_ROW, faster)))
    else:
        found = Node(*look_up(nodes, first, 8, (1, fuller)))

    empty_v, slope_v = look_up(nodes, column + _OCV_LINES, 2)
    ocv_v = multiply_add(slope_v, bank.soc, empty_v)
    short_v = multiply_add(state.short_v, found.short_decay, TRICKLE)
    long_v = multiply_add(state.long_v, found.long_decay, TRICKLE)
    emf_v = ocv_v + (short_v + long_v)
    gain = found.efficiency if charging else 1.0
    # The rest voltage moves with the charge of this very minute, which acts as a resistance.
    resistance = multiply_add(slope_v * state.soc_per_rate, gain, found.resistance)
    source = Source(emf_v, resistance, emf_v, found.min_v, gain, 0.0, np.inf)
    return source, RcPairs(short_v, found.short_resistance, long_v, found.long_resistance, bank.soc)


@kernel
def _advance(
    state: State, pairs: RcPairs, rate: Lanes, voltage_v: Lanes, temperature_c: float
) -> None:
    state.last_charged = (rate > 0.0) | (rate == 0.0) & state.last_charged
    state.short_v = multiply_add(pairs.short_resistance, rate, pairs.short_left_v)
    state.long_v = multiply_add(pairs.long_resistance, rate, pairs.long_left_v)
    state.expected_soc = pairs.start_soc + (pairs.start_soc - state.earlier_soc)
    state.earlier_v, state.earlier_soc = state.voltage_v, pairs.start_soc
    state.rows_per_power = (1.0 / _RATE_STEP) / state.voltage_v


MODEL = ElectricalModel(
    name="circuit",
    source="Equivalent circuit with two RC pairs: Yu et al. 2018, doi:10.3390/en11092305",
    state=record(State),
    constants=_constants,
    tabulate=_tabulate,
    meet=_meet,
    advance=_advance,
    start=_start,
)
