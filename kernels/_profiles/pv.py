"""pvlib's chain from irradiance to PV power, fused into one pass. A test holds it to pvlib."""

import math
from typing import NamedTuple

from .._compile import Floats, entry, kernel
from .spreading import DAY_MINUTES, YEAR_DAYS, Grid

ALBEDO = 0.2  # assumed: grass or bare soil
POWER_PER_K = -0.004  # assumed: crystalline silicon
# King et al. 2004, as in pvlib: a glass and polymer module on an open rack.
SAPM_A, SAPM_B, SAPM_CELL_K = -3.56, -0.075, 3.0
# pvlib's limits in `erbs`, for a low sun.
_LEAST_UP_FOR_BEAM = math.cos(math.radians(87))
_LEAST_UP_FOR_CLEARNESS = 0.065


class Sun(NamedTuple):
    """The direction of the sun in the middle of each minute of a year, as a unit vector."""

    east: Floats
    north: Floats
    up: Floats
    space_w_m2: Floats  # on the horizontal above the atmosphere, by minute
    normal_w_m2: Floats  # facing the sun above the atmosphere, by day


class Normal(NamedTuple):
    """The unit vector that stands on a panel's face."""

    east: float
    north: float
    up: float


@kernel
def erbs_diffuse_share(clearness: float) -> float:
    """Erbs, Klein and Duffie 1982."""
    k = clearness
    share = 0.9511 + k * (-0.1604 + k * (4.388 + k * (-16.638 + k * 12.336)))
    share = 1 - 0.09 * k if k <= 0.22 else share
    return 0.165 if k > 0.8 else share


@kernel
def hay_davies(
    ghi: float, share: float, up: float, facing: float, normal_w_m2: float, panel_up: float
) -> float:
    """Irradiance on a panel, in W/m². `up` and `facing` are cosines of zenith and incidence.

    Both sides of each choice are worked out, which lets the caller's loop be vectorised.
    """
    per_up, per_normal = 1 / max(up, _LEAST_UP_FOR_BEAM), 1 / normal_w_m2
    estimate = erbs_diffuse_share(ghi * per_normal * min(per_up, 1 / _LEAST_UP_FOR_CLEARNESS))
    share = estimate if math.isnan(share) else share
    dni = min(ghi * (1 - share) * per_up, normal_w_m2)
    dni = dni if up >= _LEAST_UP_FOR_BEAM else 0.0
    dhi = ghi - dni * up
    circumsolar = dhi * dni * per_normal
    direct = (dni + circumsolar * per_up) * max(facing, 0.0)
    return direct + ((dhi - circumsolar) * (1 + panel_up) + ghi * ALBEDO * (1 - panel_up)) / 2


@entry
def transpose(grid: Grid, diffuse_share: Floats, sun: Sun, panel: Normal, light: Floats) -> None:
    """Turn the minutes of GHI in `light` into irradiance on the panel.

    `diffuse_share` is by interval, and NaN where it was not measured.
    """
    step = DAY_MINUTES // grid.per_day
    for day in range(YEAR_DAYS):
        season_day = grid.source_days[day] % YEAR_DAYS
        normal_w_m2 = float(sun.normal_w_m2[season_day])
        start = 0
        while start < DAY_MINUTES:
            interval = grid.interval[start]
            end = min(grid.start_minute + (interval + 1) * step, DAY_MINUTES)
            share = float(diffuse_share[grid.source_days[day] * grid.per_day + interval])
            ghi = light[day * DAY_MINUTES + start : day * DAY_MINUTES + end]
            if _is_lit(ghi):
                t = season_day * DAY_MINUTES + start
                east, north, up = sun.east[t:], sun.north[t:], sun.up[t:]
                for i in range(len(ghi)):
                    facing = east[i] * panel.east + north[i] * panel.north + up[i] * panel.up
                    ghi[i] = hay_davies(ghi[i], share, up[i], facing, normal_w_m2, panel.up)
            start = end


@kernel
def _is_lit(light: Floats) -> bool:
    lit = False
    for minute in range(len(light)):
        lit |= light[minute] > 0
    return lit


@entry
def pvwatts(grid: Grid, wind_m_s: Floats, temperature_c: Floats, light: Floats) -> None:
    """Turn the minutes of irradiance on the panel in `light` into W per Wp. Wind is by interval."""
    last_wind_m_s, heating_k_m2_w = math.nan, 0.0
    for day in range(YEAR_DAYS):
        first = grid.source_days[day] * grid.per_day
        today = light[day * DAY_MINUTES :]
        air_c = temperature_c[day * DAY_MINUTES :]
        for minute in range(DAY_MINUTES):
            if today[minute] > 0:
                wind = wind_m_s[first + grid.interval[minute]]
                if wind != last_wind_m_s:
                    last_wind_m_s = wind
                    heating_k_m2_w = math.exp(SAPM_A + SAPM_B * wind) + SAPM_CELL_K / 1000
                cell_c = air_c[minute] + today[minute] * heating_k_m2_w
                today[minute] *= 0.001 * max(1 + POWER_PER_K * (cell_c - 25), 0.0)
