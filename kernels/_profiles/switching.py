"""Appliances switched on and off, added up into a year of minutes."""

from typing import NamedTuple

import numpy as np

from .._compile import Floats, Records, entry, record
from .spreading import MINUTES_PER_DAY, MINUTES_PER_YEAR, YEAR_DAYS, Integers


class Window:
    """One window of an appliance, with how the appliance is used. Times are in minutes.

    An appliance's windows are laid end to end, and cut into one slot for each use of a day.
    """

    opens: int
    closes: int  # after minute 1,440 if it passes midnight
    passed: int  # the length of the appliance's earlier windows
    power_w: float  # above its standby
    slots: int
    slot: float
    mean: float  # of a day's time in use
    room: float  # by which a day's time differs from that, at most
    on: int  # of each cycle
    cycle: int
    row: int  # the appliance's next row in `Uses`
    end_row: int
    use: int  # and its next use


WINDOW = record(Window)


class Uses(NamedTuple):
    """A row for each day of use of each appliance in turn. The floats are chances from 0 to 1."""

    day: Integers
    length: Floats
    dither: Floats  # so that rounding down to minutes has no bias
    place: Floats  # by use, not by row: where it lies in its slot
    phase: Integers  # by use: how many minutes into a cycle it begins


@entry
def add_up(
    windows: Records, uses: Uses, standby_w: Floats, factors: Floats, load_w: Floats
) -> None:
    """Fill `load_w`. It goes day by day, so that the minutes stay in the processor's cache.

    `standby_w` is by day, as are the `factors` on the whole. Minutes past the end of the year go to
    its start.
    """
    for day in range(-1, YEAR_DAYS):
        if day + 1 < YEAR_DAYS:  # tomorrow is laid first, since a use may run into it
            first, base_w = (day + 1) * MINUTES_PER_DAY, standby_w[day + 1]
            for minute in range(np.uint32(first), np.uint32(first + MINUTES_PER_DAY)):
                load_w[minute] = base_w
        for index in range(len(windows)):
            it = windows[index]
            shift, power_w = day * MINUTES_PER_DAY + it.opens - it.passed, it.power_w
            while it.row < it.end_row and uses.day[it.row] == day:
                length = (it.mean + it.room * (2 * uses.length[it.row] - 1)) / it.slots
                for slot in range(it.slots):
                    begin = it.slot * slot + (it.slot - length) * uses.place[it.use]
                    begin += uses.dither[it.row]
                    start = max(int(begin), it.passed) + shift
                    end = min(int(begin + length) + shift, day * MINUTES_PER_DAY + it.closes)
                    cycle_start = start - uses.phase[it.use]
                    while cycle_start < end:
                        on, off = max(cycle_start, start), min(cycle_start + it.on, end)
                        last = min(max(on, off), MINUTES_PER_YEAR)
                        for minute in range(np.uint32(on), np.uint32(last)):
                            load_w[minute] += power_w
                        for minute in range(max(on, MINUTES_PER_YEAR), off):
                            load_w[minute - MINUTES_PER_YEAR] += power_w * factors[0]
                        cycle_start += it.cycle
                    it.use += 1
                it.row += 1
        factor = factors[day]
        if day >= 0 and factor != 1:
            for minute in range(
                np.uint32(day * MINUTES_PER_DAY), np.uint32((day + 1) * MINUTES_PER_DAY)
            ):
                load_w[minute] *= factor
