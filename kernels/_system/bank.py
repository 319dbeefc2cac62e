"""A bank as a store of energy."""

from .._compile import Floats, kernel, record
from .._lanes import Lanes, any_lane, maximum, minimum, multiply_add, where

END_OF_LIFE_FADE = 0.2  # a damage of 1 leaves 80 % of the nominal capacity, as datasheets count


class Bank:
    """One bank of one case. A bank that is absent has no size and does not age."""

    # Set before the run.
    nominal_wh: float
    one_way_efficiency: float
    one_way_cost: float  # 1 / one_way_efficiency
    min_soc: float
    max_soc: float
    charge_limit_wh: float  # in one minute, at the terminals
    discharge_limit_wh: float
    least_charging_air_c: float
    heating_k: float
    calendar_per_hour: float  # damage at 25 °C
    calendar_doublings_per_k: float
    spent_damage: float  # at which a battery is replaced
    calendar_adds: float  # 1, or else 0, and the larger damage counts
    table: int  # its battery's row of the ageing model's tables
    kind: int  # equal for banks that may share a vector
    ages: bool
    # The present battery.
    soc: float
    capacity_wh: float
    damage: float
    cycle_damage: float
    calendar_damage: float
    # Over all its batteries.
    delivered_wh: float  # at the terminals
    spent_cycle_damage: float
    spent_calendar_damage: float
    replacements: int


BANK = record(Bank)


def spent_damage(end_of_life_soh: Floats) -> Floats:
    """The damage that leaves this share of the capacity. It is exactly 1 for 0.8."""
    return (1.0 - end_of_life_soh) / (1.0 - (1.0 - END_OF_LIFE_FADE))


@kernel
def room_wh(bank: Bank, charging: bool) -> Lanes:
    """What the bank can take or give at its terminals before it meets a bound."""
    if charging:
        return (bank.max_soc - bank.soc) * bank.one_way_cost * bank.capacity_wh
    return (bank.soc - bank.min_soc) * bank.one_way_efficiency * bank.capacity_wh


@kernel
def limit_wh(bank: Bank, charging: bool, air_c: float) -> Lanes:
    """The most that it takes or gives in a minute. A bank that is too cold takes nothing."""
    if charging:
        return where(air_c < bank.least_charging_air_c, 0.0, bank.charge_limit_wh)
    return bank.discharge_limit_wh


@kernel
def reach_wh(bank: Bank, charging: bool, air_c: float) -> Lanes:
    """What it can take or give in this minute."""
    return minimum(room_wh(bank, charging), limit_wh(bank, charging, air_c))


@kernel
def move_within(bank: Bank, charging: bool, energy_wh: Lanes) -> None:
    """Charge or discharge by `energy_wh`, which is less than the bank's `room_wh`."""
    if charging:
        soc = multiply_add(energy_wh, bank.one_way_efficiency / bank.capacity_wh, bank.soc)
        bank.soc = minimum(soc, bank.max_soc)
    else:
        bank.delivered_wh += energy_wh
        soc = multiply_add(-energy_wh, bank.one_way_cost / bank.capacity_wh, bank.soc)
        bank.soc = maximum(soc, bank.min_soc)


@kernel
def move(bank: Bank, charging: bool, energy_wh: Lanes) -> None:
    """Charge or discharge by `energy_wh`, which is at most the bank's `room_wh`.

    A bank that reaches a bound lands on it exactly, so that rounding makes no false cycle.
    """
    moves = energy_wh > 0.0
    if any_lane(moves):
        soc, lands = bank.soc, energy_wh >= room_wh(bank, charging)
        move_within(bank, charging, energy_wh)
        bound = bank.max_soc if charging else bank.min_soc
        bank.soc = where(moves, where(lands, bound, bank.soc), soc)
