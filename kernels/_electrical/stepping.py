"""The voltage kernel: every minute in turn, for cases in which a bank has a voltage."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._ageing.model import AgeingModel
from .._compile import Records, entry, kernel, named, record
from .._dispatch import Case, tally_minute
from .._life import Life, life_of, timing
from .._minute import Minute, _ageing_in_air, _trace_banks, _trace_flows
from .._run import Run, close_year
from .._year import MINUTES_PER_DAY, Stretch, Year, flows
from .model import ElectricalModel, Pack
from .terminals import terminals_of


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


def _stretch_step(main_kind: Kind, secondary_kind: Kind | None) -> Callable[..., tuple[float, ...]]:
    hybrid = secondary_kind is not None
    attempt_main, commit_main, _, meter_main = terminals_of(*main_kind)
    attempt_other, commit_other, _, meter_other = terminals_of(*(secondary_kind or main_kind))

    @kernel
    @named(*main_kind.names, *(secondary_kind.names if secondary_kind else ()))
    def step_through(
        case: Case,
        lives: tuple[Life, Life],
        packs: tuple[Pack, Pack],
        nodes: tuple[Records, Records],
        year: Year,
        stretch: Stretch,
        charging: bool,
        first_clock: int,
        trace: Records,
    ) -> tuple[float, float]:
        """Returns the energy that each bank took or gave."""
        main_sum_wh = secondary_sum_wh = 0.0
        for minute in range(stretch.start, stretch.stop):
            total_wh, air_c = abs(flows(year, minute)[0]), year.temperature_c[minute]
            first_wh = min(total_wh, case.threshold_wh) if hybrid else total_wh
            main = attempt_main(lives[0], packs[0], nodes[0], charging, first_wh, air_c)
            left_wh, secondary_wh = total_wh - main[0], 0.0
            if hybrid:
                # The order of `share`. A cell's room depends on the power asked, so each is asked.
                other = attempt_other(lives[1], packs[1], nodes[1], charging, left_wh, air_c)
                commit_other(lives[1], packs[1], charging, other, air_c)
                secondary_wh = other[0]
                left_wh -= secondary_wh
                if left_wh > 0.0 and main[0] == first_wh:
                    first_wh += left_wh
                    main = attempt_main(lives[0], packs[0], nodes[0], charging, first_wh, air_c)
                    left_wh = first_wh - main[0]
            commit_main(lives[0], packs[0], charging, main, air_c)
            tally_minute(case, charging, left_wh, first_clock + minute)
            main_sum_wh += main[0]
            secondary_sum_wh += secondary_wh
            if len(trace):
                row = trace[minute]
                _trace_flows(row, year, minute, charging, (main[0], secondary_wh, left_wh))
                _trace_banks(row, lives[0], lives[1])
                row.voltage_v, row.current_a = meter_main(lives[0], packs[0])
                if hybrid:
                    metered = meter_other(lives[1], packs[1])
                    row.secondary_voltage_v, row.secondary_current_a = metered
        return main_sum_wh, secondary_sum_wh

    return step_through


@functools.cache
def voltage_kernel(main_kind: Kind, secondary_kind: Kind | None) -> Callable[..., None]:
    """The kernel (run, main_packs, other_packs, year, stretches, first_year, stop_year, trace).

    It takes every case through years that are all like `year`. `trace` has a row of
    `VOLTAGE_MINUTE` for each case and minute, or no columns.
    """
    hybrid, other_kind = secondary_kind is not None, secondary_kind or main_kind
    step_through = _stretch_step(main_kind, secondary_kind)
    prepare_main, prepare_other = (terminals_of(*kind).prepare for kind in (main_kind, other_kind))
    age_main, age_other = _ageing_in_air(main_kind.ageing), _ageing_in_air(other_kind.ageing)
    renew_main, renew_other = main_kind.ageing.renew, other_kind.ageing.renew

    @entry
    @named(*main_kind.names, *(secondary_kind.names if secondary_kind else ()))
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
        minutes, years = len(year.load_w), run.unserved_wh.shape[1]
        for index in range(len(run.cases)):
            case, rows = run.cases[index], trace[index]
            main, other = life_of(run.main, index), life_of(run.secondary, index)
            packs = main_packs.states[index], other_packs.states[index]
            nodes = main_packs.tables[packs[0].nodes], other_packs.tables[packs[1].nodes]
            if first_year == 0 and main.bank.ages:
                renew_main(main.state, main.table, main.history, main.bank.soc)
            if hybrid and first_year == 0 and other.bank.ages:
                renew_other(other.state, other.table, other.history, other.bank.soc)
            for year_index in range(first_year, stop_year):
                clock = year_index * minutes
                for at in range(len(stretches)):
                    stretch = stretches[at]
                    new_day = stretch.start % MINUTES_PER_DAY == 0
                    prepare_main(main, packs[0], new_day)
                    if hybrid:
                        prepare_other(other, packs[1], new_day)
                    main_soc, other_soc = main.bank.soc, other.bank.soc
                    main_wh, other_wh = step_through(
                        case,
                        (main, other),
                        packs,
                        nodes,
                        year,
                        stretch,
                        stretch.charging,
                        clock,
                        rows,
                    )
                    end = (clock + stretch.stop) % (years * minutes)
                    shares = timing(
                        case.threshold_wh == np.inf, stretch.total_wh, main_wh, other_wh
                    )
                    passed_wh, hours, air_c = (
                        stretch.passed_wh,
                        stretch.hours,
                        stretch.temperature_c,
                    )
                    main.bank.charged_wh += passed_wh / main.bank.one_way_efficiency**2
                    main.bank.delivered_wh += passed_wh
                    packs[0].passed_wh += passed_wh
                    age_main(main, main_soc, passed_wh, hours, (0.0, shares[0]), air_c, end)
                    if hybrid:
                        age_other(other, other_soc, 0.0, hours, shares[1:], air_c, end)
                    if len(rows):
                        row = rows[stretch.stop - 1]
                        row.capacity_wh = main.bank.capacity_wh
                        row.secondary_capacity_wh = other.bank.capacity_wh
                close_year(run, index, year_index)

    return by_voltage
