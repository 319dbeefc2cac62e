"""Passing clouds: the sky goes by in parcels of a few minutes, each of them sun or shade.

Light is counted as a share of a cloudless sky's. The coefficients are assumed, and were chosen to
give flicker like that measured by the minute in Benin (see docs/profiles.md).
"""

from .._compile import Floats, entry, kernel
from .spreading import DAY_MINUTES, YEAR_DAYS

PARCELS = 2**14  # about ten weeks of daylight; after that they return, under other skies
_SHADE = 0.43  # under a passing cloud; an hour that is darker than this is overcast
_SHADE_SPREAD = 0.3  # by which one cloud differs from another, at most
_EDGE_GAIN = 0.4  # in a gap, light from the sides of clouds, per unit of light that they block
_RESPONSE = 0.65  # how much of the step from one parcel to the next is made in a minute
_CATCH_UP_MINUTES = 90.0  # a run of luck is paid back over this time, so hours keep their means


@kernel
def parcel_minutes(chance: float) -> int:
    """From 1 to 19 minutes, mostly short, for `chance` from 0 to 1."""
    return 1 + int(1.5 * chance / (1.08 - chance))


@kernel
def parcel_light(mean: float, owed: float, cover_chance: float, depth_chance: float) -> float:
    """The light in one parcel, such that many of them average `mean` + `owed`."""
    if mean <= _SHADE:
        return mean * (1 + _SHADE_SPREAD * (depth_chance - 0.5))
    sunny = 1 + _EDGE_GAIN * (1 - mean)
    if cover_chance * (sunny - _SHADE) < mean + owed - _SHADE:
        return 1 + (sunny - 1) * 2 * depth_chance
    return _SHADE * (1 + _SHADE_SPREAD * (2 * depth_chance - 1))


@entry
def pass_clouds(
    clear_shape: Floats, hourly_light: Floats, chances: Floats, day_wh_m2: Floats, ghi: Floats
) -> None:
    """Fill `ghi` with minutes that sum to exactly `day_wh_m2` on each day that has a sun.

    `clear_shape` is a cloudless sky's GHI by minute, at any scale. `hourly_light` has a row for
    each day, with the mean light at each of its 25 full hours. `chances` has a row of three
    uniform numbers for each of the `PARCELS`.
    """
    parcel = 0
    for day in range(YEAR_DAYS):
        today = ghi[day * DAY_MINUTES : (day + 1) * DAY_MINUTES]
        clear = clear_shape[day * DAY_MINUTES :]
        left, total, owed, light, target = 0, 0.0, 0.0, 0.0, 0.0
        for minute in range(DAY_MINUTES):
            if clear[minute] == 0:
                today[minute] = 0.0
                continue
            if left == 0:
                parcel = (parcel + 1) % PARCELS
                hour, part = minute // 60, minute % 60 / 60
                mean = (1 - part) * hourly_light[day, hour] + part * hourly_light[day, hour + 1]
                left = parcel_minutes(chances[parcel, 0])
                target = parcel_light(
                    mean, owed / _CATCH_UP_MINUTES, chances[parcel, 1], chances[parcel, 2]
                )
                owed += (mean - target) * left
            left -= 1
            light = light + _RESPONSE * (target - light) if total > 0 else target
            today[minute] = light * clear[minute]
            total += today[minute]
        scale = day_wh_m2[day] * 60 / total if total > 0 else 0.0
        for minute in range(DAY_MINUTES):
            today[minute] *= scale
