"""The life of a bank: ageing at the end of each stretch, fade, and replacement."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._ageing.model import AgeingModel, Swing
from ._bank import END_OF_LIFE_FADE, Bank
from ._compile import Floats, Records, cold, inner, kernel, named, rarely, spliced

_SPENT = 1.0 - 1e-9  # a sum that should be exactly 1 must not miss it by rounding


class Side(NamedTuple):
    """The main banks of a batch of cases, or their secondary banks. The first index is the case."""

    banks: Records
    states: Records
    tables: Floats  # one row for each battery
    histories: Floats
    replaced_at: Floats  # in minutes from the start of the life
    damage_by_year: Floats


class Life(NamedTuple):
    """One case's part of a `Side`."""

    bank: Bank
    state: Any
    table: Floats
    history: Floats
    replaced_at: Floats


class Spell(NamedTuple):
    """A stretch as one bank met it. `Swing` explains the fields that the two share."""

    start_soc: float
    passed_wh: float
    hours: float
    waiting: float
    moving: float
    heat: float
    calendar_hours: float  # at 25 °C, that age it as much
    replace_at: int  # the minute at which it ends; 0 at the very end, when nothing is replaced


@spliced
def life_of(side: Side, case: int) -> Life:
    bank = side.banks[case]
    table = side.tables[np.uint64(bank.table)]
    return Life(bank, side.states[case], table, side.histories[case], side.replaced_at[case])


@kernel
def calendar_hours(bank: Bank, air_c: float, hours: float) -> float:
    return hours * 2.0 ** ((air_c + bank.heating_k - 25.0) * bank.calendar_doublings_per_k)


@kernel
def timing(
    in_turn: bool, total_wh: float, main_wh: float, secondary_wh: float
) -> tuple[float, float, float]:
    """The shares of a stretch in which the main bank moves, the secondary waits, and it moves."""
    if total_wh <= 0.0:
        return 1.0, 0.0, 1.0
    if in_turn:
        return main_wh / total_wh, main_wh / total_wh, secondary_wh / total_wh
    together = (main_wh + secondary_wh) / total_wh
    return together, 0.0, together


@cold
def _replace(bank: Bank, replaced_at: Floats, minute: int) -> None:
    replaced_at[min(bank.replacements, len(replaced_at) - 1)] = minute
    bank.replacements += 1
    bank.spent_cycle_damage += bank.cycle_damage
    bank.spent_calendar_damage += bank.calendar_damage
    bank.damage = bank.cycle_damage = bank.calendar_damage = 0.0
    bank.capacity_wh = bank.nominal_wh


@inner
def add_damage(life: Life, cycle: float, calendar: float, replace_at: int) -> bool:
    """Fade the bank, keeping its SOC. Returns whether it was spent, and so replaced."""
    bank = life.bank
    cycle += bank.cycle_damage
    calendar += bank.calendar_damage
    damage = cycle + calendar if bank.calendar_adds else max(cycle, calendar)
    bank.cycle_damage, bank.calendar_damage, bank.damage = cycle, calendar, damage
    bank.capacity_wh = bank.nominal_wh - END_OF_LIFE_FADE * bank.nominal_wh * damage
    if rarely(damage >= _SPENT) and replace_at:
        _replace(bank, life.replaced_at, replace_at)
        return True
    return False


@functools.cache
def ageing_step(model: AgeingModel) -> Callable[[Life, Spell], None]:
    """The kernel that ages a bank under `model` at the end of a stretch."""
    wear, renew = model.wear, model.renew

    @inner
    @named(model.name)
    def age(life: Life, spell: Spell) -> None:
        bank = life.bank
        passed = 0.0
        if rarely(spell.passed_wh > 0.0):
            passed = spell.passed_wh / (bank.one_way_efficiency * bank.capacity_wh)
        soh = 1.0 - END_OF_LIFE_FADE * bank.damage
        swing = Swing(
            spell.start_soc,
            bank.soc,
            passed,
            spell.hours,
            spell.waiting,
            spell.moving,
            spell.heat,
            soh,
        )
        cycle, calendar = wear(life.state, life.table, life.history, swing)
        calendar += spell.calendar_hours * bank.calendar_per_hour
        if add_damage(life, cycle, calendar, spell.replace_at):
            renew(life.state, life.table, life.history, bank.soc)

    return age


@functools.cache
def ageing_in_air(model: AgeingModel) -> Callable[..., None]:
    """`ageing_step` for the kernels that step minutes, which keep no memo of the heat."""
    age, heat = ageing_step(model), model.heat

    @inner
    @named(model.name)
    def age_in_air(
        life: Life,
        hours: float,
        air_c: float,
        passed_wh: float,
        shares: tuple[float, float],
        end: int,
    ) -> None:
        bank = life.bank
        if bank.ages:
            spell = Spell(
                start_soc=bank.start_soc,
                passed_wh=passed_wh,
                hours=hours,
                waiting=shares[0],
                moving=shares[1],
                heat=heat(life.table, air_c + bank.heating_k),
                calendar_hours=calendar_hours(bank, air_c, hours),
                replace_at=end,
            )
            age(life, spell)

    return age_in_air
