"""A bank as a store of energy."""

from ._compile import kernel, record

END_OF_LIFE_FADE = 0.2  # a battery is spent at 80 % of its nominal capacity, by convention


class Bank:
    """One bank of one case. A bank that is absent has no size and does not age."""

    # Set before the run.
    nominal_wh: float
    one_way_efficiency: float
    min_soc: float
    max_soc: float
    charge_limit_wh: float  # in one minute, at the terminals
    discharge_limit_wh: float
    heating_k: float
    calendar_per_hour: float  # damage at 25 °C
    calendar_doublings_per_k: float
    table: int  # its battery's row of the ageing model's tables
    warmth: int  # equal for banks that respond alike to the air's temperature
    ages: bool
    calendar_adds: bool  # or else the larger damage counts
    # The present battery.
    soc: float
    capacity_wh: float
    damage: float
    cycle_damage: float
    calendar_damage: float
    # The latest stretch.
    start_soc: float
    moved_wh: float
    # Over all its batteries.
    charged_wh: float  # at the terminals, as is the next
    delivered_wh: float
    spent_cycle_damage: float
    spent_calendar_damage: float
    replacements: int


BANK = record(Bank)


@kernel
def room_wh(bank: Bank, charging: bool) -> float:
    """What the bank can take or give at its terminals before it meets a bound."""
    if charging:
        return (bank.max_soc - bank.soc) / bank.one_way_efficiency * bank.capacity_wh
    return (bank.soc - bank.min_soc) * bank.one_way_efficiency * bank.capacity_wh


@kernel
def limit_wh(bank: Bank, charging: bool) -> float:
    return bank.charge_limit_wh if charging else bank.discharge_limit_wh


@kernel
def move(bank: Bank, charging: bool, energy_wh: float, room: float) -> None:
    """Charge or discharge by `energy_wh`, which is at most `room`, the bank's `room_wh`.

    A bank that reaches a bound lands on it exactly, so that rounding makes no false cycle.
    """
    if energy_wh <= 0.0:
        return
    if charging:
        bank.charged_wh += energy_wh
        soc = bank.soc + energy_wh * (bank.one_way_efficiency / bank.capacity_wh)
        bank.soc = bank.max_soc if energy_wh >= room else min(soc, bank.max_soc)
    else:
        bank.delivered_wh += energy_wh
        soc = bank.soc - energy_wh * (1.0 / (bank.one_way_efficiency * bank.capacity_wh))
        bank.soc = bank.min_soc if energy_wh >= room else max(soc, bank.min_soc)


@kernel
def pass_through(bank: Bank, delivered_wh: float) -> None:
    """Count energy that went in and came out again within the minute."""
    bank.charged_wh += delivered_wh / bank.one_way_efficiency**2
    bank.delivered_wh += delivered_wh
