"""`shepherd`: a lead-acid cell's voltage and gassing (Risø-R-1515(EN), 5.1; Perriment et al.)."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._compile import Floats, kernel, record
from .._lanes import Lanes, look_up, multiply_add, quick_exp, where
from .._system.bank import END_OF_LIFE_FADE, Bank
from .lookup import as_lines, row_at
from .model import Coefficients, ElectricalModel, Pack, Source
from .yu import polynomial

NOMINAL_V = 2.0
I10 = 0.1  # the ten-hour current, as a C-rate
_SOC_STEPS = 200
_EMPTY_V = 1.8  # where a capacity test ends
_LOSS_BY_RESISTANCE = 0.2  # of the capacity that corrosion takes: the report's 5.2.1.2
_FARADAY = 96485.33


class State(Pack):
    discharge_rho_ohm_ah: float
    discharge_m: float
    discharge_c: float
    charge_rho_ohm_ah: float
    charge_m: float
    charge_c: float
    corroded_rho_ohm_ah: float  # added to both by the end of the float life
    gassing_scale: float
    gassing_power: float  # at 0 V and 0 °C
    gassing_per_v: float
    gassing_per_k: float
    gassing: float  # the last minute's, which this one pays for so that the two need not queue


class Electrode(NamedTuple):
    """The positive one takes half of the overvoltage: it is at `offset_v + voltage / 2`."""

    offset_v: Lanes
    rest_offset_v: Lanes


def _log_molality(electrolyte_ml_per_ah: float, soc: Floats) -> Floats:
    """Perriment's eqs. 3 and 4. Acid is in mol/m³, and is 5650 in a full cell."""
    acid = 5650.0 + 3600.0 * (soc - 1.0) / (_FARADAY * electrolyte_ml_per_ah * 1e-6)
    acid = np.maximum(acid, 50.0)
    return np.log10(acid * 17.5e-6 / ((1.0 - acid * 45e-6) * 0.018))


def rest_v(shepherd: Coefficients, side: str, soc: Floats) -> Floats:
    """A line in the SOC, or else Perriment's eq. 1."""
    if shepherd[side]["full_v"] is not None:
        return shepherd[side]["full_v"] - shepherd[side]["slope_v"] * (1.0 - soc)
    log_molality = _log_molality(shepherd["electrolyte_ml_per_ah"], soc)
    return polynomial([0.03, 0.07, 0.06, 0.15, 1.92], log_molality)


def positive_rest_v(shepherd: Coefficients, side: str, soc: Floats) -> Floats:
    """Perriment's eq. 2, or else the report's 10/13 of the cell's swing (its 5.3.7.1)."""
    if shepherd["electrolyte_ml_per_ah"] is None:
        return 1.75 - 10.0 / 13.0 * shepherd[side]["slope_v"] * (1.0 - soc)
    log_molality = _log_molality(shepherd["electrolyte_ml_per_ah"], soc)
    return polynomial([0.022, 0.043, 0.033, 0.074, 1.628], log_molality)


def resistance_of(side: Mapping[str, Any], used: Floats) -> Floats:
    """`used` is the SOC in charge, and 1 - SOC in discharge."""
    return side["rho_ohm_ah"] * (1.0 + side["m"] * used / (side["c"] - used))


def _corroded_rho_ohm_ah(shepherd: Coefficients) -> float:
    """The added resistance that alone would end a capacity test 4 % sooner (eqs. 11 and 12)."""
    side = shepherd["discharge"]
    depth = np.linspace(0.0, min(side["c"], 3.0), 20_000, endpoint=False)
    headroom_v = rest_v(shepherd, "discharge", 1.0 - depth) - _EMPTY_V
    # How many times larger the resistance could be before the test ended at each depth.
    ratio = np.minimum.accumulate(headroom_v / (I10 * resistance_of(side, depth)))
    empty = np.interp(-1.0, -ratio, depth)
    sooner = empty * (1.0 - END_OF_LIFE_FADE * _LOSS_BY_RESISTANCE)
    return side["rho_ohm_ah"] * max(float(np.interp(sooner, depth, ratio)) - 1.0, 0.0)


def _tabulate(shepherd: Coefficients) -> Floats:
    """The lines for discharge, and then those for charge."""
    soc = np.minimum(np.arange(_SOC_STEPS + 2) / _SOC_STEPS, 1.0)
    lines = []
    for side in ("discharge", "charge"):
        cell_v = rest_v(shepherd, side, soc)
        offset_v = positive_rest_v(shepherd, side, soc) - 0.5 * cell_v
        lines.append(as_lines(_SOC_STEPS, cell_v, offset_v))
    return np.concatenate(lines)


def _constants(shepherd: Coefficients) -> dict[str, float]:
    per_v, per_k = shepherd["gassing_per_v"], shepherd["gassing_per_k"]
    return {
        f"{side}_{name}": shepherd[side][name]
        for side in ("discharge", "charge")
        for name in ("rho_ohm_ah", "m", "c")
    } | {
        "nominal_v": NOMINAL_V,
        "min_v": shepherd["min_v"],
        "max_v": shepherd["max_v"],
        "corroded_rho_ohm_ah": _corroded_rho_ohm_ah(shepherd),
        "gassing_scale": shepherd["gassing_c_rate"],
        "gassing_power": -per_v * shepherd["gassing_at_v"] - per_k * shepherd["gassing_at_c"],
        "gassing_per_v": per_v,
        "gassing_per_k": per_k,
    }


@kernel
def _rest_voltages(nodes: Floats, soc: Lanes, charging: bool) -> tuple[Lanes, Lanes]:
    """The cell's, and the offset of its positive electrode."""
    row = row_at(soc, _SOC_STEPS, (_SOC_STEPS + 1.0) * charging, _SOC_STEPS)
    cell_v, cell_slope, offset_v, offset_slope = look_up(nodes, row, 4)
    return multiply_add(cell_slope, soc, cell_v), multiply_add(offset_slope, soc, offset_v)


@kernel
def _meet(
    state: State, nodes: Floats, bank: Bank, charging: bool, power: Lanes, limit_v: Lanes
) -> tuple[Source, Electrode]:
    """V = rest voltage + rho (1 + m x / (c - x)) I/C, with x = SOC in charge and else 1 - SOC."""
    emf_v, offset_v = at_rest_v, rest_offset_v = _rest_voltages(nodes, bank.soc, False)
    if charging:
        emf_v, offset_v = _rest_voltages(nodes, bank.soc, True)
        rho, m, c, used = state.charge_rho_ohm_ah, state.charge_m, state.charge_c, bank.soc
    else:
        rho, m, c = state.discharge_rho_ohm_ah, state.discharge_m, state.discharge_c
        used = 1.0 - bank.soc
    rho += state.corroded_rho_ohm_ah * state.corrosion
    resistance = rho + rho * m * used / (c - used)
    source = Source(emf_v, resistance, at_rest_v, state.min_v, 1.0, state.gassing, math.inf)
    return source, Electrode(offset_v, rest_offset_v)


@kernel
def _advance(
    state: State, positive: Electrode, rate: Lanes, voltage_v: Lanes, temperature_c: float
) -> None:
    """I_gas/C = gassing_c_rate exp(per_v (V - V0) + per_k (T - T0))"""
    offset_v = where(rate != 0.0, positive.offset_v, positive.rest_offset_v)
    state.positive_v = multiply_add(0.5, voltage_v, offset_v)
    warmth = multiply_add(state.gassing_per_k, temperature_c, state.gassing_power)
    power = multiply_add(state.gassing_per_v, voltage_v, warmth)
    state.gassing = state.gassing_scale * quick_exp(power)


MODEL = ElectricalModel(
    name="shepherd",
    source="Shepherd's voltage with gassing: Risø-R-1515(EN), 5.1, and Perriment et al. 2023",
    state=record(State),
    constants=_constants,
    tabulate=_tabulate,
    meet=_meet,
    advance=_advance,
)
