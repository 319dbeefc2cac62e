"""The life of a bank: ageing at the end of each stretch, fade, and replacement."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._ageing.model import AgeingModel, Swing
from .._compile import Floats, Records, cold, kernel, named, spliced
from .._lanes import (
    Lanes,
    Mask,
    copy_of,
    exp,
    lane,
    maximum,
    multiply_add,
    put,
    rarely,
    restore,
    take,
    where,
    with_lane,
)
from .._system.bank import END_OF_LIFE_FADE, Bank
from .._system.dispatch import Turn

_ALL_BUT_ROUNDING = 1.0 - 1e-9  # a sum that should be exactly 1 must not miss it
_LN_2 = math.log(2.0)


class Side(NamedTuple):
    """The main banks of a batch of cases, or their secondary banks. The first index is the case."""

    banks: Records
    states: Records
    tables: Floats  # one row for each battery
    scratches: Floats
    replaced_at: Floats  # in minutes from the start of the life
    damage_by_year: Floats


class Life(NamedTuple):
    """The part of a `Side` that is in the lanes. Its banks share their battery and their warmth."""

    bank: Bank
    state: Any  # under a model that runs lane by lane, this and `scratch` are arrays by lane
    table: Floats
    scratch: Floats
    replaced_at: Floats  # by lane


class Spell(NamedTuple):
    """A stretch as one bank met it. `Swing` explains the fields that the two share."""

    start_soc: Lanes
    passed_wh: float
    hours: float
    turn: Turn
    heat: float
    calendar_hours: float  # at 25 °C, that age it as much
    replace_at: int  # the minute at which it ends; 0 at the very end, when nothing is replaced


class Ageing(NamedTuple):
    """The kernels that take banks through their lives under one model."""

    open: Callable[[Side, int, int, Floats], Life]
    """(side, first, stop, windows): puts the banks of these cases in the lanes."""

    close: Callable[[Life, Side, int, int], None]
    renew: Callable[[Life, Mask], None]

    heat: Callable[[Life, float], float]
    """(life, air_c)"""

    age: Callable[[Life, Spell], None]


@kernel
def calendar_hours(bank: Bank, air_c: Lanes, hours: float) -> Lanes:
    """hours x 2^((T - 25 °C) / halving)"""
    warming_k = air_c + lane(bank.heating_k, 0) - 25.0
    return hours * exp(warming_k * lane(bank.calendar_doublings_per_k, 0) * _LN_2)


@kernel
def joined(bank: Bank, cycle: Lanes, calendar: Lanes) -> Lanes:
    """The damage: the sum of the two, or the larger. Neither is negative, so no choice is made."""
    return maximum(multiply_add(bank.calendar_adds, calendar, cycle), calendar)


@kernel
def _fade(bank: Bank, cycle: Lanes, calendar: Lanes) -> None:
    """Set the damage. The capacity follows it, and the SOC stays."""
    bank.cycle_damage, bank.calendar_damage = cycle, calendar
    bank.damage = joined(bank, cycle, calendar)
    lost_wh = -END_OF_LIFE_FADE * bank.nominal_wh
    bank.capacity_wh = multiply_add(lost_wh, bank.damage, bank.nominal_wh)


@cold
def _note_replacements(replaced_at: Floats, spent: Mask, earlier: Lanes, minute: int) -> None:
    for number in range(len(replaced_at)):
        if lane(spent, number):
            replaced_at[number, min(int(lane(earlier, number)), replaced_at.shape[1] - 1)] = minute


@kernel
def _replace(life: Life, spent: Mask, minute: int) -> None:
    bank = life.bank
    _note_replacements(life.replaced_at, spent, bank.replacements, minute)
    bank.replacements += where(spent, 1.0, 0.0)
    bank.spent_cycle_damage += where(spent, bank.cycle_damage, 0.0)
    bank.spent_calendar_damage += where(spent, bank.calendar_damage, 0.0)
    _fade(bank, where(spent, 0.0, bank.cycle_damage), where(spent, 0.0, bank.calendar_damage))


def _all_lanes(model: AgeingModel, width: int) -> tuple[Callable[..., Any], ...]:
    """`open`, `close`, `renew` and `wear`, for a model that is written in lanes."""
    model_renew = model.renew

    @spliced
    def open_life(side: Side, first: int, stop: int, windows: Floats) -> Life:
        bank, state = take(side.banks[first:stop], width), take(side.states[first:stop], width)
        table = side.tables[side.banks[first].table]
        return Life(bank, state, table, windows, side.replaced_at[first:stop])

    @kernel
    def close(life: Life, side: Side, first: int, stop: int) -> None:
        put(life.bank, side.banks[first:stop])
        put(life.state, side.states[first:stop])

    @kernel
    @named(model.name)
    def renew(life: Life, new: Mask) -> None:
        old = copy_of(life.state)
        model_renew(life.state, life.table, life.scratch, life.bank.soc)
        restore(life.state, old, ~new)

    return open_life, close, renew, model.wear


def _lane_by_lane(model: AgeingModel, width: int) -> tuple[Callable[..., Any], ...]:
    """The same, for a model that takes one bank at a time."""
    model_renew, model_wear = model.renew, model.wear

    @spliced
    def open_life(side: Side, first: int, stop: int, windows: Floats) -> Life:
        bank, table = take(side.banks[first:stop], width), side.tables[side.banks[first].table]
        scratches, replaced_at = side.scratches[first:stop], side.replaced_at[first:stop]
        return Life(bank, side.states[first:stop], table, scratches, replaced_at)

    @kernel
    def close(life: Life, side: Side, first: int, stop: int) -> None:
        put(life.bank, side.banks[first:stop])

    @kernel
    @named(model.name)
    def renew(life: Life, new: Mask) -> None:
        for at in range(len(life.state)):
            if lane(new, at):
                model_renew(life.state[at], life.table, life.scratch[at], lane(life.bank.soc, at))

    @kernel
    @named(model.name)
    def wear(states: Records, table: Floats, scratches: Floats, swing: Swing) -> tuple[Any, Any]:
        cycle = calendar = 0.0 * swing.soh
        for at in range(np.uint64(len(states) if width > 1 else 1)):
            own = Swing(
                lane(swing.start_soc, at),
                lane(swing.end_soc, at),
                lane(swing.passed, at),
                swing.hours,
                lane(swing.waiting, at),
                lane(swing.moving, at),
                swing.heat,
                lane(swing.soh, at),
            )
            added = model_wear(states[at], table, scratches[at], own)
            cycle, calendar = with_lane(cycle, at, added[0]), with_lane(calendar, at, added[1])
        return cycle, calendar

    return open_life, close, renew, wear


@functools.cache
def ageing_under(model: AgeingModel, width: int, in_lanes: bool) -> Ageing:
    open_life, close, renew, wear = (_all_lanes if in_lanes else _lane_by_lane)(model, width)
    model_heat = model.heat

    @kernel
    @named(model.name)
    def heat(life: Life, air_c: float) -> float:
        return model_heat(life.table, air_c + lane(life.bank.heating_k, 0))

    @kernel
    @named(model.name)
    def age(life: Life, spell: Spell) -> None:
        bank, passed = life.bank, 0.0
        if rarely(spell.passed_wh > 0.0):
            passed = spell.passed_wh * bank.one_way_cost / bank.capacity_wh
        soh = 1.0 - END_OF_LIFE_FADE * bank.damage
        waiting, moving = spell.turn
        swing = Swing(
            spell.start_soc, bank.soc, passed, spell.hours, waiting, moving, spell.heat, soh
        )
        cycle, calendar = wear(life.state, life.table, life.scratch, swing)
        by_time = multiply_add(spell.calendar_hours, bank.calendar_per_hour, bank.calendar_damage)
        _fade(bank, bank.cycle_damage + cycle, by_time + calendar)
        spent = bank.damage >= _ALL_BUT_ROUNDING * bank.spent_damage
        if rarely(spent) and spell.replace_at:
            _replace(life, spent, spell.replace_at)
            renew(life, spent)

    return Ageing(open_life, close, renew, heat, age)
