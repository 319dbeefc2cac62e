"""The fast kernel: one step for each stretch, with the answers of the minute kernel.

Within a stretch the capacity is constant and the SOC moves one way, so its energy sum is enough.
Minutes are looked at only to find where an outage starts, and where a power limit may bind.

One case alone is a chain: SOC gives damage, damage gives capacity, capacity gives the next SOC.
So cases advance side by side in lanes, and the processor overlaps their chains.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._ageing.model import AgeingModel
from ._bank import Bank, limit_wh, move, pass_through, room_wh
from ._compile import ZERO, Floats, cold, entry, inner, named, rarely
from ._dispatch import Case, share, step_minute, tally_outage
from ._life import Side, Spell, ageing_step, life_of, timing
from ._memo import Memo, Memos, clash, note_threshold, recall, warmth_noter
from ._run import Run, close_year
from ._year import OUTAGE_WH, Stretch, Stretches

_LANES = 64

Lanes = tuple[Any, Any]
"""The first case and the one after the last. Unsigned, so indexing needs no test for a minus."""


class _Moment(NamedTuple):
    """The stretch that the lanes are in."""

    stretches: Stretches
    at: int
    year_start: int  # in minutes from the start of the life, as is the next
    replace_at: int  # the stretch's end, or 0 if the life ends with it


@cold
def _step_minutes(
    case: Case, main: Bank, secondary: Bank, stretch: Stretch, running_wh: Floats, clock: int
) -> None:
    main.moved_wh = secondary.moved_wh = before_wh = 0.0
    for minute in range(stretch.start, stretch.stop):
        net_wh = running_wh[minute] - before_wh
        parts = step_minute(case, main, secondary, stretch.charging, net_wh, clock + minute)
        main.moved_wh += parts[0]
        secondary.moved_wh += parts[1]
        before_wh = running_wh[minute]


@cold
def _find_outage(
    case: Case, stretch: Stretch, running_wh: Floats, served_wh: float, clock: int
) -> None:
    """Tally the minutes after the banks have given their last, which is `served_wh`."""
    served, left = stretch.start, stretch.stop - stretch.start
    while left > 1:  # a bisection with no branch to mispredict
        half = left >> 1
        served += half * (running_wh[np.uint64(served + half - 1)] - served_wh <= OUTAGE_WH)
        left -= half
    tally_outage(case, clock + served, clock + stretch.stop)


@inner
def _dispatch(run: Run, index: int, memo: Memo, now: _Moment, charging: bool) -> None:
    """Move one case's banks through the stretch, and note on each what it did."""
    case, main, secondary = run.cases[index], run.main.banks[index], run.secondary.banks[index]
    stretch, running_wh = now.stretches.each[now.at], now.stretches.running_wh
    main.start_soc, secondary.start_soc = main.soc, secondary.soc
    main_room, first_wh = room_wh(main, charging), recall(memo, case.threshold_kind, now.at, 0)
    within_limit = stretch.peak_wh <= limit_wh(main, charging)
    if within_limit and stretch.total_wh <= min(first_wh, main_room):  # most stretches are small
        move(main, charging, stretch.total_wh, main_room)
        main.moved_wh, secondary.moved_wh = stretch.total_wh, 0.0
        return
    secondary_room = room_wh(secondary, charging)
    main_wh, secondary_wh, left_wh = share(stretch.total_wh, first_wh, main_room, secondary_room)
    limit = min(limit_wh(main, charging), limit_wh(secondary, charging))
    outage = not charging and left_wh > OUTAGE_WH
    if rarely(stretch.peak_wh > limit) or (outage and rarely(stretch.faint)):
        _step_minutes(case, main, secondary, stretch, running_wh, now.year_start)
        return
    move(main, charging, main_wh, main_room)
    move(secondary, charging, secondary_wh, secondary_room)
    main.moved_wh, secondary.moved_wh = main_wh, secondary_wh
    if charging:
        case.dumped_wh += left_wh
    else:
        case.unserved_wh += left_wh
        if outage:
            _find_outage(case, stretch, running_wh, main_wh + secondary_wh, now.year_start)


@inner
def _dispatch_lanes(run: Run, lanes: Lanes, memo: Memo, now: _Moment) -> None:
    # The direction is a constant in each loop, so each is compiled without the other's code.
    if now.stretches.each[now.at].charging:
        for index in range(*lanes):
            _dispatch(run, index, memo, now, True)
    else:
        for index in range(*lanes):
            _dispatch(run, index, memo, now, False)


@functools.cache
def _lane_ageing(model: AgeingModel) -> Callable[[Run, Side, bool, Lanes, Memo, _Moment], None]:
    age = ageing_step(model)

    @inner
    @named(model.name)
    def age_lanes(
        run: Run, side: Side, is_main: bool, lanes: Lanes, memo: Memo, now: _Moment
    ) -> None:
        stretch = now.stretches.each[now.at]
        hours, passed_wh = stretch.hours, stretch.passed_wh if is_main else 0.0
        for index in range(*lanes):
            life = life_of(side, index)
            bank = life.bank
            if rarely(passed_wh > 0.0):
                pass_through(bank, passed_wh)
            if not bank.ages:
                continue
            shares = timing(
                run.cases[index].threshold_wh == np.inf,
                stretch.total_wh,
                run.main.banks[index].moved_wh,
                run.secondary.banks[index].moved_wh,
            )
            waiting, moving = (0.0, shares[0]) if is_main else shares[1:]
            heat, aged = (
                recall(memo, bank.warmth, now.at, 0),
                recall(memo, bank.warmth, now.at, 1),
            )
            spell = Spell(
                bank.start_soc, passed_wh, hours, waiting, moving, heat, aged, now.replace_at
            )
            age(life, spell)

    return age_lanes


@functools.cache
def _lane_opening(model: AgeingModel) -> Callable[[Side, Lanes, Memo, Stretches, int], bool]:
    note_warmth, renew = warmth_noter(model), model.renew

    @inner
    @named(model.name)
    def open_lanes(side: Side, lanes: Lanes, memo: Memo, stretches: Stretches, year: int) -> bool:
        """Fill the memo, and in year 0 put in the batteries. Returns whether any bank ages."""
        any_ages = False
        for index in range(*lanes):
            life = life_of(side, index)
            if life.bank.ages:
                any_ages = True
                note_warmth(memo, life, stretches)
                if year == 0:
                    renew(life.state, life.table, life.history, life.bank.soc)
        return any_ages

    return open_lanes


@inner
def _lanes_from(run: Run, first: int) -> Lanes:
    """As many cases from `first` on as there are lanes, and as the memos can serve together."""
    cases, main, secondary = run.cases, run.main.banks, run.secondary.banks
    last = min(first + _LANES, len(cases))
    for stop in range(first + 1, last):
        for other in range(first, stop):
            if (
                clash(cases[stop].threshold_kind, cases[other].threshold_kind)
                or clash(main[stop].warmth, main[other].warmth)
                or clash(secondary[stop].warmth, secondary[other].warmth)
            ):
                return np.uint64(first), np.uint64(stop)
    return np.uint64(first), np.uint64(last)


@functools.cache
def stretch_kernel(
    main_model: AgeingModel, secondary_model: AgeingModel
) -> Callable[[Run, Stretches, Memos, int, int], None]:
    """The kernel (run, stretches, memos, first_year, stop_year) for years that are all alike."""
    age_main, age_secondary = _lane_ageing(main_model), _lane_ageing(secondary_model)
    open_main, open_secondary = _lane_opening(main_model), _lane_opening(secondary_model)

    @entry
    @named(main_model.name, secondary_model.name)
    def by_stretch(
        run: Run, stretches: Stretches, memos: Memos, first_year: int, stop_year: int
    ) -> None:
        minutes = len(stretches.running_wh)
        horizon = run.unserved_wh.shape[1] * minutes
        done = ZERO
        while done < len(run.cases):
            lanes = _lanes_from(run, done)
            for index in range(*lanes):
                note_threshold(memos.first_wh, run.cases[index], stretches)
            open_main(run.main, lanes, memos.main_warmth, stretches, first_year)
            both = open_secondary(
                run.secondary, lanes, memos.secondary_warmth, stretches, first_year
            )
            for year in range(first_year, stop_year):
                for at in range(np.uint64(len(stretches.each))):
                    end = year * minutes + stretches.each[at].stop
                    now = _Moment(stretches, at, year * minutes, end if end < horizon else 0)
                    _dispatch_lanes(run, lanes, memos.first_wh, now)
                    age_main(run, run.main, True, lanes, memos.main_warmth, now)
                    if both:
                        age_secondary(run, run.secondary, False, lanes, memos.secondary_warmth, now)
                for index in range(*lanes):
                    close_year(run, index, year)
            done = np.int64(lanes[1]).item()

    return by_stretch
