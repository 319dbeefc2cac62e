"""The fast kernel: one step for each stretch, with the answers of the minute kernel.

Within a stretch the capacity is constant and the SOC moves one way, so its energy sum is enough.
Minutes are looked at only to find where an outage starts, and where a power limit may bind.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._ageing.model import AgeingModel
from ._bank import Bank, limit_wh, move, room_wh
from ._compile import Floats, cold, entry, kernel, named
from ._dispatch import Case, share, step_minute, tally_outage
from ._life import Life, Spell, ageing_step, calendar_hours, life_of, timing
from ._run import Run, close_year
from ._year import OUTAGE_WH, Stretch, Stretches

_SLOTS = 8


class Memo(NamedTuple):
    """Numbers for each stretch that several cases share, kept for the last few kinds of case."""

    kinds: NDArray[np.int64]  # what each slot holds
    values: Floats  # by slot, stretch and quantity


def memos_for(stretches: Stretches) -> tuple[Memo, Memo, Memo]:
    """Empty memos for the threshold, the main bank's warmth and the secondary's."""

    def memo(quantities: int) -> Memo:
        return Memo(np.full(_SLOTS, -1), np.empty((_SLOTS, len(stretches.each), quantities)))

    return memo(1), memo(2), memo(2)


@kernel
def _claim(memo: Memo, kind: int) -> bool:
    """Give `kind` its slot. Returns whether its values have yet to be worked out."""
    missing = memo.kinds[kind % _SLOTS] != kind
    memo.kinds[kind % _SLOTS] = kind
    return missing


@cold
def _offer_first(stretches: Stretches, threshold_wh: float, first_wh: Floats) -> None:
    """The part of each stretch that lies under the threshold."""
    for index in range(len(stretches.each)):
        stretch = stretches.each[index]
        above_wh = before_wh = 0.0
        if stretch.peak_wh > threshold_wh:
            for running_wh in stretches.running_wh[stretch.start : stretch.stop]:
                above_wh += max(running_wh - before_wh - threshold_wh, 0.0)
                before_wh = running_wh
        first_wh[index, 0] = max(stretch.total_wh - above_wh, 0.0) if threshold_wh else 0.0


@functools.cache
def _preparation(model: AgeingModel) -> Callable[[Life, Stretches, Memo, int], None]:
    heat, renew = model.heat, model.renew

    @cold
    @named(model.name)
    def prepare(life: Life, stretches: Stretches, memo: Memo, first_year: int) -> None:
        """Put in the first battery, and give each stretch's heat and calendar hours."""
        bank = life.bank
        if not bank.ages:
            return
        if first_year == 0:
            renew(life.state, life.table, life.history, bank.soc)
        if _claim(memo, bank.warmth):
            warmth = memo.values[bank.warmth % _SLOTS]
            for index in range(len(stretches.each)):
                stretch = stretches.each[index]
                warmth[index, 0] = heat(life.table, stretch.temperature_c + bank.heating_k)
                warmth[index, 1] = calendar_hours(bank, stretch.temperature_c, stretch.hours)

    return prepare


@cold
def _step_minutes(
    case: Case, main: Bank, secondary: Bank, stretch: Stretch, running_wh: Floats, clock: int
) -> tuple[float, float]:
    main_wh = secondary_wh = before_wh = 0.0
    for minute in range(stretch.start, stretch.stop):
        net_wh = running_wh[minute] - before_wh
        parts = step_minute(case, main, secondary, stretch.charging, net_wh, clock + minute)
        main_wh += parts[0]
        secondary_wh += parts[1]
        before_wh = running_wh[minute]
    return main_wh, secondary_wh


@cold
def _find_outage(
    case: Case, stretch: Stretch, running_wh: Floats, served_wh: float, clock: int
) -> None:
    """Tally the minutes after the banks have given their last, which is `served_wh`."""
    low, high = stretch.start, stretch.stop
    while low < high:
        middle = (low + high) >> 1
        if running_wh[middle] - served_wh > OUTAGE_WH:
            high = middle
        else:
            low = middle + 1
    if low < stretch.stop:
        tally_outage(case, clock + low, clock + stretch.stop)


@kernel
def _dispatch(
    case: Case,
    main: Bank,
    secondary: Bank,
    stretch: Stretch,
    first_wh: float,
    running_wh: Floats,
    clock: int,
    charging: bool,
) -> tuple[float, float]:
    """Returns what each bank took or gave. `clock` is the minute at which the year starts."""
    main_room, secondary_room = room_wh(main, charging), room_wh(secondary, charging)
    main_wh, secondary_wh, left_wh = share(stretch.total_wh, first_wh, main_room, secondary_room)
    limit = min(limit_wh(main, charging), limit_wh(secondary, charging))
    outage = not charging and left_wh > OUTAGE_WH
    if stretch.peak_wh > limit or (outage and stretch.faint):
        return _step_minutes(case, main, secondary, stretch, running_wh, clock)
    move(main, charging, main_wh, main_room)
    move(secondary, charging, secondary_wh, secondary_room)
    if charging:
        case.dumped_wh += left_wh
    else:
        case.unserved_wh += left_wh
        if outage:
            _find_outage(case, stretch, running_wh, main_wh + secondary_wh, clock)
    return main_wh, secondary_wh


@functools.cache
def stretch_kernel(
    main_model: AgeingModel, secondary_model: AgeingModel
) -> Callable[[Run, Stretches, tuple[Memo, Memo, Memo], int, int], None]:
    """The kernel (run, stretches, memos, first_year, stop_year) for years that are all alike."""
    age_main, age_secondary = ageing_step(main_model), ageing_step(secondary_model)
    prepare_main, prepare_secondary = _preparation(main_model), _preparation(secondary_model)

    @entry
    @named(main_model.name, secondary_model.name)
    def by_stretch(
        run: Run,
        stretches: Stretches,
        memos: tuple[Memo, Memo, Memo],
        first_year: int,
        stop_year: int,
    ) -> None:
        minutes = len(stretches.running_wh)
        horizon = run.unserved_wh.shape[1] * minutes
        for index in range(len(run.cases)):
            case = run.cases[index]
            main, secondary = life_of(run.main, index), life_of(run.secondary, index)
            first_wh = memos[0].values[case.threshold_kind % _SLOTS]
            if _claim(memos[0], case.threshold_kind):
                _offer_first(stretches, case.threshold_wh, first_wh)
            prepare_main(main, stretches, memos[1], first_year)
            prepare_secondary(secondary, stretches, memos[2], first_year)
            main_warmth = memos[1].values[main.bank.warmth % _SLOTS]
            secondary_warmth = memos[2].values[secondary.bank.warmth % _SLOTS]
            in_turn = case.threshold_wh == np.inf
            for year in range(first_year, stop_year):
                clock = year * minutes
                for at in range(len(stretches.each)):
                    stretch = stretches.each[at]
                    main_soc, secondary_soc = main.bank.soc, secondary.bank.soc
                    main_wh, secondary_wh = _dispatch(
                        case,
                        main.bank,
                        secondary.bank,
                        stretch,
                        first_wh[at, 0],
                        stretches.running_wh,
                        clock,
                        stretch.charging,
                    )
                    shares = timing(in_turn, stretch.total_wh, main_wh, secondary_wh)
                    end = clock + stretch.stop if clock + stretch.stop < horizon else 0
                    if stretch.passed_wh > 0.0:
                        main.bank.charged_wh += stretch.passed_wh / main.bank.one_way_efficiency**2
                        main.bank.delivered_wh += stretch.passed_wh
                    if main.bank.ages:
                        age_main(
                            main,
                            Spell(
                                main_soc,
                                stretch.passed_wh,
                                stretch.hours,
                                0.0,
                                shares[0],
                                main_warmth[at, 0],
                                main_warmth[at, 1],
                                end,
                            ),
                        )
                    if secondary.bank.ages:
                        age_secondary(
                            secondary,
                            Spell(
                                secondary_soc,
                                0.0,
                                stretch.hours,
                                shares[1],
                                shares[2],
                                secondary_warmth[at, 0],
                                secondary_warmth[at, 1],
                                end,
                            ),
                        )
                close_year(run, index, year)

    return by_stretch
