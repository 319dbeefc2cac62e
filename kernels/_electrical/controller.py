"""Charge control. `cc_cv`, `three_stage` and `adaptive` are one rule with different settings.

Charge flows up to an absorption voltage, and once the current tails off, up to a float voltage.
`cc_cv` has no float. `adaptive` has lower voltages for the days between full charges
(Perriment et al. 2023, arXiv:2311.14098, eq. 13).

The end of absorption sets a lead battery to full, as in that paper. The charge that this skips
flows in afterwards, or a battery in shallow use would give back more than it took.
"""

from .._bank import Bank
from .._compile import kernel

NO_FLOAT_V = 0.0
_TOPPING_RATE = 0.01  # assumed: the usual tail current
_NEARLY_FULL = 0.95  # assumed: a current that tails off below this SOC has not filled the bank
_COUNTED_FULL = 1e-4  # a cell whose charge efficiency falls to 0 only ever nears its bound


class Controller:
    """Voltages are for one cell."""

    # Set before the run.
    absorption_v: float
    float_v: float
    partial_absorption_v: float
    partial_float_v: float
    full_charge_days: float
    tail_c_rate: float
    compensation_v_per_k: float
    max_v: float
    disconnect_v: float
    reconnect_v: float
    resets_soc: bool  # whether the end of absorption makes the bank full
    # Now.
    target_v: float  # at 25 °C
    floating: bool
    partial_day: bool
    disconnected: bool
    days_since_full: float
    owed_soc: float  # that was set without flowing, and is still to be drawn from the surplus
    calendar_seen: float  # the damage of all its batteries, at the last midnight
    cycle_seen: float


@kernel
def charge_limit_v(controller: Controller, temperature_c: float) -> float:
    shift_v = controller.compensation_v_per_k * (temperature_c - 25.0)
    return min(controller.target_v + shift_v, controller.max_v)


@kernel
def topping_rate(
    controller: Controller, rate: float, most_rate: float, soc_per_rate: float
) -> float:
    """The current that pays off `owed_soc`, on top of `rate` and within `most_rate`."""
    if not controller.floating:
        return 0.0
    return max(min(min(most_rate, _TOPPING_RATE) - rate, controller.owed_soc / soc_per_rate), 0.0)


@kernel
def _enter(controller: Controller, floating: bool) -> None:
    controller.floating = floating
    if controller.partial_day:
        voltages = controller.partial_absorption_v, controller.partial_float_v
    else:
        voltages = controller.absorption_v, controller.float_v
    controller.target_v = voltages[1] if floating else voltages[0]


@kernel
def after_charge(controller: Controller, bank: Bank, rate: float, held: bool) -> None:
    """`held` says that the voltage limit, and not the supply, set the current."""
    if rate > 0.0:
        controller.disconnected = False
    if controller.floating:
        return
    counted_full = bank.soc > bank.max_soc - _COUNTED_FULL
    if counted_full or (held and rate < controller.tail_c_rate):
        _enter(controller, True)
        if counted_full or (rate > 0.0 and bank.soc >= _NEARLY_FULL and not controller.partial_day):
            controller.days_since_full = 0.0
            if controller.resets_soc:
                controller.owed_soc += bank.max_soc - bank.soc
                bank.soc = bank.max_soc


@kernel
def after_discharge(controller: Controller, rate: float, held: bool) -> None:
    controller.disconnected = held
    if controller.floating and rate < 0.0:
        _enter(controller, False)


@kernel
def start_day(controller: Controller, bank: Bank) -> None:
    """The more of yesterday's damage was calendar damage, the longer a full charge can wait."""
    calendar = bank.spent_calendar_damage + bank.calendar_damage
    cycle = bank.spent_cycle_damage + bank.cycle_damage
    by_calendar, by_cycles = calendar - controller.calendar_seen, cycle - controller.cycle_seen
    controller.calendar_seen, controller.cycle_seen = calendar, cycle
    share = by_calendar / (by_calendar + max(by_cycles, 0.0)) if by_calendar > 0.0 else 0.0

    controller.days_since_full += 1.0
    partial = controller.days_since_full < 1.0 + (controller.full_charge_days - 1.0) * share
    # Without a float, a bank that is left idle needs a new charge to make up its self-discharge.
    restarts = (controller.partial_day and not partial) or controller.float_v == NO_FLOAT_V
    controller.partial_day = partial
    _enter(controller, controller.floating and not restarts)
