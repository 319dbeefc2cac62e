"""The plain kernel: every minute in turn. It gives traces, and the fast kernel is held to it."""

import functools
from collections.abc import Callable

import numpy as np

from ._ageing.model import AgeingModel
from ._compile import Records, entry, kernel, named, record
from ._dispatch import step_minute
from ._life import Life, Spell, ageing_step, calendar_hours, life_of, timing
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
def _trace_banks(row: Minute, main: Life, secondary: Life) -> None:
    row.temperature_c += main.bank.heating_k
    row.soc, row.capacity_wh = main.bank.soc, main.bank.capacity_wh
    row.secondary_soc, row.secondary_capacity_wh = secondary.bank.soc, secondary.bank.capacity_wh


@kernel
def ends_stretch(year: Year, minute: int, charging: bool) -> bool:
    following = minute + 1
    return following % MINUTES_PER_DAY == 0 or (flows(year, following)[0] >= 0.0) != charging


@functools.cache
def _ageing_in_air(model: AgeingModel) -> Callable[..., None]:
    age, heat = ageing_step(model), model.heat

    @kernel
    @named(model.name)
    def age_in_air(
        life: Life,
        start_soc: float,
        passed_wh: float,
        hours: float,
        shares: tuple[float, float],
        air_c: float,
        replace_at: int,
    ) -> None:
        if life.bank.ages:
            warmth = heat(life.table, air_c + life.bank.heating_k)
            aged = calendar_hours(life.bank, air_c, hours)
            waiting, moving = shares
            age(life, Spell(start_soc, passed_wh, hours, waiting, moving, warmth, aged, replace_at))

    return age_in_air


@functools.cache
def minute_kernel(
    main_model: AgeingModel, secondary_model: AgeingModel
) -> Callable[[Run, Year, int, Records], None]:
    """The kernel (run, year, year_index, trace) that takes every case through one year.

    `trace` has a row of `MINUTE` for each case and minute, or no rows.
    """
    age_main, age_secondary = _ageing_in_air(main_model), _ageing_in_air(secondary_model)
    renew_main, renew_secondary = main_model.renew, secondary_model.renew

    @entry
    @named(main_model.name, secondary_model.name)
    def by_minute(run: Run, year: Year, year_index: int, trace: Records) -> None:
        minutes = len(year.load_w)
        horizon = run.unserved_wh.shape[1] * minutes
        for index in range(len(run.cases)):
            case = run.cases[index]
            main, secondary = life_of(run.main, index), life_of(run.secondary, index)
            if year_index == 0 and main.bank.ages:
                renew_main(main.state, main.table, main.history, main.bank.soc)
            if year_index == 0 and secondary.bank.ages:
                renew_secondary(
                    secondary.state, secondary.table, secondary.history, secondary.bank.soc
                )
            start, main_soc, secondary_soc = 0, main.bank.soc, secondary.bank.soc
            total_wh = main_wh = secondary_wh = passed_wh = air_sum = 0.0
            for minute in range(minutes):
                clock = year_index * minutes + minute
                net_wh, passing_wh = flows(year, minute)
                charging = net_wh >= 0.0
                parts = step_minute(case, main.bank, secondary.bank, charging, abs(net_wh), clock)
                total_wh += abs(net_wh)
                main_wh += parts[0]
                secondary_wh += parts[1]
                passed_wh += passing_wh
                air_sum += year.temperature_c[minute]
                if ends_stretch(year, minute, charging):
                    hours, air_c = (minute + 1 - start) / 60.0, air_sum / (minute + 1 - start)
                    end = (clock + 1) % horizon
                    shares = timing(case.threshold_wh == np.inf, total_wh, main_wh, secondary_wh)
                    main.bank.charged_wh += passed_wh / main.bank.one_way_efficiency**2
                    main.bank.delivered_wh += passed_wh
                    age_main(main, main_soc, passed_wh, hours, (0.0, shares[0]), air_c, end)
                    age_secondary(secondary, secondary_soc, 0.0, hours, shares[1:], air_c, end)
                    start, main_soc, secondary_soc = minute + 1, main.bank.soc, secondary.bank.soc
                    total_wh = main_wh = secondary_wh = passed_wh = air_sum = 0.0
                if len(trace):
                    _trace_flows(trace[index, minute], year, minute, charging, parts)
                    _trace_banks(trace[index, minute], main, secondary)
            close_year(run, index, year_index)

    return by_minute
