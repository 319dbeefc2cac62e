"""The voltage kernel: every minute in turn, for cases in which a bank has a voltage."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._ageing.model import AgeingModel
from .._bank import pass_through
from .._compile import Floats, Records, entry, inner, named, rarely, record
from .._dispatch import Case, tally_minute
from .._life import Life, ageing_in_air, life_of, timing
from .._minute import Minute
from .._run import Run, close_year
from .._year import MINUTES_PER_DAY, Stretch, Year, flows
from .lookup import unsigned
from .model import ElectricalModel, Pack
from .terminals import terminals_of

# Numba would compile a function twice over for Python's own True and False.
_IN, _OUT = np.True_, np.False_


class VoltageMinute(Minute):
    """Of a 12 V pack. They are NaN for a bank that is a store of energy."""

    voltage_v: float
    current_a: float
    secondary_voltage_v: float
    secondary_current_a: float


VOLTAGE_MINUTE = record(VoltageMinute)


class Kind(NamedTuple):
    """The models of one side's banks."""

    electrical: ElectricalModel | None  # None for a store of energy
    ageing: AgeingModel

    @property
    def names(self) -> tuple[str, str]:
        return self.electrical.name if self.electrical else "energy", self.ageing.name


class Packs(NamedTuple):
    """What a `Side` lacks for the electrical model."""

    states: Records  # by case
    tables: Records  # by battery and node


@inner
def _trace_minute(
    row: VoltageMinute,
    lives: tuple[Life, Life],
    charging: bool,
    parts_wh: tuple[float, float, float],
    meters: tuple[float, float, float, float],
) -> None:
    to_w = 60.0 if charging else -60.0
    row.power_w, row.secondary_power_w = to_w * parts_wh[0] + 0.0, to_w * parts_wh[1] + 0.0
    if charging:
        row.dumped_w = 60.0 * parts_wh[2]
    else:
        row.unserved_w = 60.0 * parts_wh[2]
    row.voltage_v, row.current_a, row.secondary_voltage_v, row.secondary_current_a = meters
    row.soc, row.secondary_soc = lives[0].bank.soc, lives[1].bank.soc
    _trace_capacities(row, lives)


@inner
def _trace_capacities(row: Any, lives: tuple[Life, Life]) -> None:
    row.capacity_wh, row.secondary_capacity_wh = (
        lives[0].bank.capacity_wh,
        lives[1].bank.capacity_wh,
    )


def trace_profiles(trace: Records, year: Year, heating_k: Floats) -> None:
    """Fill in the columns that the kernel leaves, since no bank changes them."""
    trace["supply_w"] = 60.0 * year.pv_w_per_wp * year.supply_scale
    trace["demand_w"] = 60.0 * year.load_w * year.demand_scale
    trace["temperature_c"] = year.temperature_c + heating_k[:, None]


def _names(main: Kind, secondary: Kind | None) -> tuple[str, ...]:
    return (*main.names, *(secondary.names if secondary else ()))


def _stretch_step(main_kind: Kind, other_kind: Kind | None) -> Callable[..., tuple[float, float]]:
    hybrid = other_kind is not None
    attempt_main, commit_main, _, meter_main = terminals_of(*main_kind)
    attempt_other, commit_other, _, meter_other = terminals_of(*(other_kind or main_kind))

    @inner
    @named(*_names(main_kind, other_kind))
    def step_through(
        case: Case,
        lives: tuple[Life, Life],
        packs: tuple[Pack, Pack],
        nodes: tuple[Records, Records],
        year: Year,
        stretch: Stretch,
        charging: bool,
        year_start: int,
        rows: Records,
    ) -> tuple[float, float]:
        """Returns the energy that each bank took or gave."""
        main_sum_wh = other_sum_wh = 0.0
        for minute in range(stretch.start, stretch.stop):
            at = unsigned(minute)
            total_wh, air_c = abs(flows(year, at)[0]), year.temperature_c[at]
            first_wh = min(total_wh, case.threshold_wh) if hybrid else total_wh
            main = attempt_main(lives[0], packs[0], nodes[0], charging, first_wh, air_c)
            left_wh, other_wh = total_wh - main[0], 0.0
            if hybrid:
                # The order of `share`. A cell's room depends on the power asked, so each is asked.
                other = attempt_other(lives[1], packs[1], nodes[1], charging, left_wh, air_c)
                commit_other(lives[1], packs[1], charging, other, air_c)
                other_wh = other[0]
                left_wh -= other_wh
                if left_wh > 0.0 and main[0] == first_wh:
                    first_wh += left_wh
                    main = attempt_main(lives[0], packs[0], nodes[0], charging, first_wh, air_c)
                    left_wh = first_wh - main[0]
            commit_main(lives[0], packs[0], charging, main, air_c)
            tally_minute(case, charging, left_wh, year_start + minute)
            main_sum_wh += main[0]
            other_sum_wh += other_wh
            if rarely(len(rows) > 0):
                meters = meter_main(lives[0], packs[0])
                other_meters = meter_other(lives[1], packs[1]) if hybrid else (0.0, 0.0)
                parts_wh = main[0], other_wh, left_wh
                _trace_minute(rows[at], lives, charging, parts_wh, meters + other_meters)
        return main_sum_wh, other_sum_wh

    return step_through


def _year_step(main_kind: Kind, other_kind: Kind | None) -> Callable[..., None]:
    hybrid, kinds = other_kind is not None, (main_kind, other_kind or main_kind)
    step_through = _stretch_step(main_kind, other_kind)
    prepare_main, prepare_other = (terminals_of(*kind).prepare for kind in kinds)
    age_main, age_other = (ageing_in_air(kind.ageing) for kind in kinds)

    @inner
    @named(*_names(main_kind, other_kind))
    def step_year(
        case: Case,
        lives: tuple[Life, Life],
        packs: tuple[Pack, Pack],
        nodes: tuple[Records, Records],
        year: Year,
        stretches: Records,
        start: int,
        horizon: int,
        rows: Records,
    ) -> None:
        main, other = lives
        for at in range(len(stretches)):
            stretch = stretches[at]
            new_day = stretch.start % MINUTES_PER_DAY == 0
            prepare_main(main, packs[0], new_day)
            if hybrid:
                prepare_other(other, packs[1], new_day)
            main.bank.start_soc, other.bank.start_soc = main.bank.soc, other.bank.soc
            # Each call is inlined with its direction known, which drops half of its branches.
            if stretch.charging:
                moved = step_through(case, lives, packs, nodes, year, stretch, _IN, start, rows)
            else:
                moved = step_through(case, lives, packs, nodes, year, stretch, _OUT, start, rows)
            pass_through(main.bank, stretch.passed_wh)
            packs[0].passed_wh += stretch.passed_wh
            shares = timing(case.threshold_wh == np.inf, stretch.total_wh, moved[0], moved[1])
            end = (start + stretch.stop) % horizon
            hours, air_c = stretch.hours, stretch.temperature_c
            age_main(main, hours, air_c, stretch.passed_wh, (0.0, shares[0]), end)
            if hybrid:
                age_other(other, hours, air_c, 0.0, (shares[1], shares[2]), end)
            if len(rows):
                _trace_capacities(rows[unsigned(stretch.stop - 1)], lives)

    return step_year


@functools.cache
def voltage_kernel(main_kind: Kind, other_kind: Kind | None) -> Callable[..., None]:
    """The kernel (run, main_packs, other_packs, year, stretches, first_year, stop_year, trace).

    It takes every case through years that are all like `year`. `trace` has a row of
    `VOLTAGE_MINUTE` for each case and minute, or no columns.
    """
    hybrid, step_year = other_kind is not None, _year_step(main_kind, other_kind)
    renew_main, renew_other = main_kind.ageing.renew, (other_kind or main_kind).ageing.renew

    @entry
    @named(*_names(main_kind, other_kind))
    def by_voltage(
        run: Run,
        main_packs: Packs,
        other_packs: Packs,
        year: Year,
        stretches: Records,
        first_year: int,
        stop_year: int,
        trace: Records,
    ) -> None:
        minutes = len(year.load_w)
        horizon = run.unserved_wh.shape[1] * minutes
        for index in range(len(run.cases)):
            case, rows = run.cases[index], trace[index]
            lives = main, other = life_of(run.main, index), life_of(run.secondary, index)
            packs = main_packs.states[index], other_packs.states[index]
            nodes = main_packs.tables[packs[0].nodes], other_packs.tables[packs[1].nodes]
            if first_year == 0 and main.bank.ages:
                renew_main(main.state, main.table, main.history, main.bank.soc)
            if hybrid and first_year == 0 and other.bank.ages:
                renew_other(other.state, other.table, other.history, other.bank.soc)
            for at in range(first_year, stop_year):
                step_year(case, lives, packs, nodes, year, stretches, at * minutes, horizon, rows)
                close_year(run, index, at)

    return by_voltage
