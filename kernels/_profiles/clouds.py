"""Passing clouds: the sky goes by in parcels of a few minutes, each of them sun or shade.

Light is counted as a share of a cloudless sky's. The coefficients are assumed, and were chosen to
give flicker like that measured by the minute in Benin (see docs/profiles.md).
"""

from typing import NamedTuple

import numpy as np

from .._compile import Floats, entry, kernel
from .._lanes import multiply_add
from .spreading import MINUTES_PER_DAY, YEAR_DAYS, Integers, Minutes

PARCELS = 2**14  # about ten weeks of daylight; after that they return, under other skies
_SHADE = 0.43  # under a passing cloud; an hour that is darker than this is overcast
_SHADE_SPREAD = 0.3  # by which one cloud differs from another, at most
_EDGE_GAIN = 0.4  # in a gap, light from the sides of clouds, per unit of light that they block
_RESPONSE = 0.65  # how much of the step from one parcel to the next is made in a minute
_CATCH_UP_MINUTES = 90.0  # a run of luck is paid back over this time, so hours keep their means


class ClearSky(NamedTuple):
    """A cloudless sky. The tables have a row for each day, filled as far as `lit`."""

    lit: Integers  # for how many minutes the sun is up
    minute: Minutes  # of the day, for each of those
    shape: Floats  # the GHI then, at any scale


@kernel
def parcel_minutes(chance: float) -> int:
    """From 1 to 19 minutes, mostly short, for `chance` from 0 to 1."""
    return 1 + int(1.5 * chance / (1.08 - chance))


@kernel
def parcel_light(mean: float, owed: float, cover_chance: float, depth_chance: float) -> float:
    """The light in one parcel, such that many of them average `mean` + `owed`."""
    # All three are worked out, which is quicker than a branch that no processor can foresee.
    sunny = 1 + _EDGE_GAIN * (1 - mean)
    overcast = mean * (1 + _SHADE_SPREAD * (depth_chance - 0.5))
    gap = 1 + (sunny - 1) * 2 * depth_chance
    shade = _SHADE * (1 + _SHADE_SPREAD * (2 * depth_chance - 1))
    gap, shade = (overcast, overcast) if mean <= _SHADE else (gap, shade)
    return gap if cover_chance * (sunny - _SHADE) + _SHADE - mean < owed else shade


@entry
def pass_clouds(
    sky: ClearSky,
    hourly_light: Floats,
    chances: Floats,
    day_wh_m2: Floats,
    starts: Floats,
    ghi: Floats,
) -> None:
    """Fill each day's row of `ghi` with minutes that sum to exactly `day_wh_m2`, if it has a sun.

    `hourly_light` has a row for each day, with the mean light at each of its 25 full hours.
    `chances` has a row of three uniform numbers for each of the `PARCELS`. `starts` is a day of
    zeros to work in: it takes each parcel's light at its first minute.
    """
    parcel = 0
    for day in range(YEAR_DAYS):
        at, owed, count = 0, 0.0, sky.lit[day]
        while at < count:
            parcel = (parcel + 1) & (PARCELS - 1)
            minute = sky.minute[day, np.uint64(at)]
            hour, part = minute // 60, minute % 60 * (1 / 60)
            mean = (1 - part) * hourly_light[day, hour] + part * hourly_light[day, hour + 1]
            minutes = parcel_minutes(chances[parcel, 0])
            target = parcel_light(mean, owed, chances[parcel, 1], chances[parcel, 2])
            owed = multiply_add(mean - target, minutes * (1 / _CATCH_UP_MINUTES), owed)
            starts[np.uint64(at)] = target
            at += minutes
        today = ghi[day]
        for minute in range(MINUTES_PER_DAY):
            today[minute] = 0.0
        light, target, total = starts[0], 0.0, 0.0
        for at in range(count):
            target = starts[at] if starts[at] > 0 else target
            starts[at] = 0.0
            light = multiply_add(1 - _RESPONSE, light, _RESPONSE * target)
            today[sky.minute[day, at]] = now = light * sky.shape[day, at]
            total += now
        scale = day_wh_m2[day] * 60 / total if total > 0 else 0.0
        for minute in range(MINUTES_PER_DAY):
            today[minute] *= scale
