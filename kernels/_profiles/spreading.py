"""From means over intervals to a year of minutes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import Floats, entry

Integers = NDArray[np.int64]

DAY_MINUTES = 1440
YEAR_DAYS = 365
YEAR_MINUTES = YEAR_DAYS * DAY_MINUTES


class Grid(NamedTuple):
    """Where each minute of a year finds its value in a series of intervals that wraps round."""

    source_days: Integers  # for each day of the year, the day of the series that plays it
    per_day: int
    start_minute: int  # of the day's first interval
    # The rest are by minute of the day, and count from the day's first interval.
    interval: Integers  # the one that holds the minute; -1 is the last of the day before
    before: Integers  # the last one whose middle is not after the minute's
    past_middle: Floats  # how far after that middle the minute is, in intervals


def make_grid(source_days: Integers, step_minutes: int, start_minute: int = 0) -> Grid:
    minutes = np.arange(DAY_MINUTES, dtype=np.int64) - start_minute
    before, past_middle = np.divmod((minutes + 0.5) / step_minutes - 0.5, 1)
    return Grid(
        source_days,
        DAY_MINUTES // step_minutes,
        start_minute,
        minutes // step_minutes,
        before.astype(np.int64),
        past_middle,
    )


@entry
def hold(grid: Grid, values: Floats, out: Floats) -> None:
    """Give each minute the value of its interval."""
    for day in range(YEAR_DAYS):
        first = grid.source_days[day] * grid.per_day
        today = out[day * DAY_MINUTES :]
        for minute in range(DAY_MINUTES):
            today[minute] = values[first + grid.interval[minute]]


@entry
def interpolate(grid: Grid, values: Floats, out: Floats) -> None:
    """Join the middles of the intervals by straight lines."""
    for day in range(YEAR_DAYS):
        first = grid.source_days[day] * grid.per_day
        today = out[day * DAY_MINUTES :]
        for minute in range(DAY_MINUTES):
            i = first + grid.before[minute]
            following = values[i + 1 if i + 1 < len(values) else 0]
            today[minute] = values[i] + grid.past_middle[minute] * (following - values[i])


@entry
def follow_sun(
    grid: Grid, irradiance: Floats, space_w_m2: Floats, mean_space_w_m2: Floats, out: Floats
) -> None:
    """Share out each interval's energy in step with the sunlight above the atmosphere.

    `space_w_m2` is that sunlight on the horizontal, by minute, and `mean_space_w_m2` its mean by
    interval, both over one year. What an interval has beyond it (twilight) is held flat, so that
    a sun that is up for one minute of an hour makes no spike.
    """
    for day in range(YEAR_DAYS):
        first = grid.source_days[day] * grid.per_day
        season_day = grid.source_days[day] % YEAR_DAYS
        space = space_w_m2[season_day * DAY_MINUTES :]
        today = out[day * DAY_MINUTES :]
        for minute in range(DAY_MINUTES):
            value = irradiance[first + grid.interval[minute]]
            mean = mean_space_w_m2[season_day * grid.per_day + grid.interval[minute]]
            if value < mean:
                today[minute] = value * space[minute] / mean
            else:
                today[minute] = space[minute] + (value - mean)
