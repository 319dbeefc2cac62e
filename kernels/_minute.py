"""The plain kernel: every minute in turn. It gives traces, and the fast kernel is held to it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._ageing.model import AgeingModel
from ._bank import Bank, pass_through
from ._compile import ZERO, Records, entry, inner, kernel, named, record
from ._dispatch import Case, step_minute
from ._life import ageing_in_air, life_of, timing
from ._run import Run, close_year
from ._year import MINUTES_PER_DAY, Year, flows


class Minute:
    """One row of a trace. A bank's power is positive when it charges; states are at the end."""

    supply_w: float
    demand_w: float
    unserved_w: float
    dumped_w: float
    temperature_c: float
    power_w: float
    soc: float
    capacity_wh: float
    secondary_power_w: float
    secondary_soc: float
    secondary_capacity_wh: float


MINUTE = record(Minute)


@kernel
def _trace_flows(
    row: Minute, year: Year, minute: int, charging: bool, parts: tuple[float, float, float]
) -> None:
    main_wh, secondary_wh, left_wh = parts
    to_w = 60.0 if charging else -60.0
    row.supply_w = 60.0 * year.pv_w_per_wp[minute] * year.supply_scale
    row.demand_w = 60.0 * year.load_w[minute] * year.demand_scale
    row.unserved_w = 0.0 if charging else 60.0 * left_wh
    row.dumped_w = 60.0 * left_wh if charging else 0.0
    row.temperature_c = year.temperature_c[minute]
    row.power_w, row.secondary_power_w = to_w * main_wh + 0.0, to_w * secondary_wh + 0.0


@kernel
def _trace_banks(row: Minute, main: Bank, secondary: Bank) -> None:
    row.soc, row.capacity_wh = main.soc, main.capacity_wh
    row.secondary_soc, row.secondary_capacity_wh = secondary.soc, secondary.capacity_wh


@kernel
def ends_stretch(year: Year, minute: int, charging: bool) -> bool:
    following = minute + 1
    return following % MINUTES_PER_DAY == 0 or (flows(year, following)[0] >= 0.0) != charging


class _Sums(NamedTuple):
    """The stretch so far."""

    minutes: int
    total_wh: float
    main_wh: float
    secondary_wh: float
    passed_wh: float
    air_c: float


@inner
def _step_stretch(
    case: Case, main: Bank, secondary: Bank, year: Year, start: int, year_start: int, rows: Records
) -> _Sums:
    """Dispatch each minute from `start` until the net changes its sign or the day ends."""
    main.start_soc, secondary.start_soc = main.soc, secondary.soc
    sums = _Sums(0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for minute in range(start, len(year.load_w)):
        net_wh, passed_wh = flows(year, minute)
        charging = net_wh >= 0.0
        parts = step_minute(case, main, secondary, charging, abs(net_wh), year_start + minute)
        sums = _Sums(
            sums.minutes + 1,
            sums.total_wh + abs(net_wh),
            sums.main_wh + parts[0],
            sums.secondary_wh + parts[1],
            sums.passed_wh + passed_wh,
            sums.air_c + year.temperature_c[minute],
        )
        if len(rows):
            _trace_flows(rows[minute], year, minute, charging, parts)
            rows[minute].temperature_c += main.heating_k
            _trace_banks(rows[minute], main, secondary)
        if ends_stretch(year, minute, charging):
            break
    return sums


@functools.cache
def minute_kernel(
    main_model: AgeingModel, secondary_model: AgeingModel
) -> Callable[[Run, Year, int, Records], None]:
    """The kernel (run, year, year_index, trace) that takes every case through one year.

    `trace` has a row of `MINUTE` for each case and minute, or no rows.
    """
    age_main, age_secondary = ageing_in_air(main_model), ageing_in_air(secondary_model)
    renew_main, renew_secondary = main_model.renew, secondary_model.renew

    @entry
    @named(main_model.name, secondary_model.name)
    def by_minute(run: Run, year: Year, year_index: int, trace: Records) -> None:
        minutes = len(year.load_w)
        year_start, horizon = year_index * minutes, run.unserved_wh.shape[1] * minutes
        for index in range(len(run.cases)):
            case, one, two = (
                run.cases[index],
                life_of(run.main, index),
                life_of(run.secondary, index),
            )
            if year_index == 0 and one.bank.ages:
                renew_main(one.state, one.table, one.history, one.bank.soc)
            if year_index == 0 and two.bank.ages:
                renew_secondary(two.state, two.table, two.history, two.bank.soc)
            rows = trace.reshape(trace.size)[index * minutes : (index + 1) * minutes]
            minute = ZERO
            while minute < minutes:
                sums = _step_stretch(case, one.bank, two.bank, year, minute, year_start, rows)
                minute += sums.minutes
                in_turn, end = case.threshold_wh == np.inf, (year_start + minute) % horizon
                shares = timing(in_turn, sums.total_wh, sums.main_wh, sums.secondary_wh)
                hours, air_c = sums.minutes / 60.0, sums.air_c / sums.minutes
                pass_through(one.bank, sums.passed_wh)
                age_main(one, hours, air_c, sums.passed_wh, (0.0, shares[0]), end)
                age_secondary(two, hours, air_c, 0.0, (shares[1], shares[2]), end)
                if len(rows):
                    _trace_banks(rows[minute - 1], one.bank, two.bank)
            close_year(run, index, year_index)

    return by_minute
