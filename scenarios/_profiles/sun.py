"""Where the sun stands in every minute of the year, worked out once for a site."""

from functools import lru_cache

import numpy as np

from ...kernels._profiles.pv import LEAST_UP_FOR_BEAM, Sun
from ...kernels._profiles.spreading import MINUTES_PER_DAY, MINUTES_PER_YEAR, YEAR_DAYS
from .series import Floats, Site

CACHED_SITES = 6  # each takes 17 MB
_YEAR = "2022"  # midway between leap years, so that no year's sun is more than half a day from it


@lru_cache(maxsize=CACHED_SITES)
def sun_at(site: Site) -> Sun:
    """The true sun, without refraction.

    pvlib's SPA places it at each midnight. Declination and the equation of time change so slowly
    that straight lines between midnights keep every minute within 0.01° of SPA.
    """
    import pvlib  # slow to import, and not needed to check a study or to list the built-ins

    declination, midnight_angle = _sun_at_midnights(site)
    part = (np.arange(MINUTES_PER_DAY) + 0.5) / MINUTES_PER_DAY
    hour_angle = _through_days(midnight_angle, part) + 2 * np.pi * part
    to_pole = _through_days(np.sin(declination), part)
    off_axis = np.sqrt(1 - to_pole**2)
    to_meridian = off_axis * np.cos(hour_angle)
    sine, cosine = np.sin(np.radians(site.latitude)), np.cos(np.radians(site.latitude))
    up = to_pole * sine + to_meridian * cosine
    normal_w_m2 = np.asarray(pvlib.irradiance.get_extra_radiation(np.arange(1, YEAR_DAYS + 1)))
    return Sun(
        east=(-off_axis * np.sin(hour_angle)).ravel(),
        north=(to_pole * cosine - to_meridian * sine).ravel(),
        up=up.ravel(),
        space_w_m2=(np.maximum(up, 0) * normal_w_m2[:, None]).ravel(),
        normal_w_m2=normal_w_m2,
    )


@lru_cache(maxsize=2 * CACHED_SITES)
def mean_space_w_m2(site: Site, step_minutes: int, start_minute: int = 0) -> Floats:
    """Sunlight on the horizontal above the atmosphere, as the mean of each interval of a year."""
    minutes = np.roll(sun_at(site).space_w_m2, -start_minute)
    return minutes.reshape(MINUTES_PER_YEAR // step_minutes, step_minutes).mean(axis=1)


def mean_beam_cosine(site: Site, step_minutes: int, start_minute: int = 0) -> Floats:
    """What turns each interval's mean DNI into its mean beam on the horizontal.

    It is the mean cosine of the zenith while there can be a beam. The DNI's own mean has counted
    the night already.
    """
    up = np.roll(sun_at(site).up, -start_minute).reshape(-1, step_minutes)
    lit = up >= LEAST_UP_FOR_BEAM
    return (up * lit).sum(axis=1) / np.maximum(lit.sum(axis=1), 1)


def _sun_at_midnights(site: Site) -> tuple[Floats, Floats]:
    """Declination and hour angle, in radians, at the 366 midnights that bound the days."""
    import pandas as pd
    import pvlib

    times = pd.date_range(_YEAR, periods=YEAR_DAYS + 1, freq="D", tz="UTC")
    position = pvlib.solarposition.spa_python(
        times - pd.Timedelta(hours=site.utc_offset_h), site.latitude, site.longitude
    )
    zenith, azimuth = np.radians(np.asarray(position[["zenith", "azimuth"]])).T
    east, north = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth)
    sine, cosine = np.sin(np.radians(site.latitude)), np.cos(np.radians(site.latitude))
    to_pole = np.cos(zenith) * sine + north * cosine
    to_meridian = np.cos(zenith) * cosine - north * sine
    return np.arcsin(to_pole), np.unwrap(np.arctan2(-east, to_meridian))


def _through_days(at_midnights: Floats, part_of_day: Floats) -> Floats:
    return at_midnights[:-1, None] + np.diff(at_midnights)[:, None] * part_of_day
