"""pvlib's chain from irradiance to PV power, fused into one pass. A test holds it to pvlib."""

import math
from typing import NamedTuple

from .._compile import Floats, entry, kernel
from .spreading import MINUTES_PER_DAY, YEAR_DAYS, Grid

ALBEDO = 0.2  # assumed: grass or bare soil
POWER_PER_K = -0.004  # assumed: crystalline silicon
# pvlib's limits in `erbs`, for a low sun.
LEAST_UP_FOR_BEAM = math.cos(math.radians(87))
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
    per_up, per_normal = 1 / max(up, LEAST_UP_FOR_BEAM), 1 / normal_w_m2
    estimate = erbs_diffuse_share(ghi * per_normal * min(per_up, 1 / _LEAST_UP_FOR_CLEARNESS))
    share = estimate if math.isnan(share) else share
    dni = min(ghi * (1 - share) * per_up, normal_w_m2)
    dni = dni if up >= LEAST_UP_FOR_BEAM else 0.0
    dhi = ghi - dni * up
    circumsolar = dhi * dni * per_normal
    direct = (dni + circumsolar * per_up) * max(facing, 0.0)
    return direct + ((dhi - circumsolar) * (1 + panel_up) + ghi * ALBEDO * (1 - panel_up)) / 2


@entry
def transpose(grid: Grid, diffuse_share: Floats, sun: Sun, panel: Normal, light: Floats) -> None:
    """Turn the minutes of GHI in `light` into irradiance on the panel.

    `diffuse_share` is by interval, and NaN where it was not measured.
    """
    for day in range(YEAR_DAYS):
        first = grid.source_days[day] * grid.per_day - 1
        season_day = grid.source_days[day] % YEAR_DAYS
        normal_w_m2, t = float(sun.normal_w_m2[season_day]), season_day * MINUTES_PER_DAY
        east, north, up = sun.east[t:], sun.north[t:], sun.up[t:]
        today = light[day * MINUTES_PER_DAY :]
        for run in range(grid.per_day + 1):
            share = float(diffuse_share[first + run])
            start, end, lit = grid.edges[run], grid.edges[run + 1], False
            for i in range(start, end):
                lit |= today[i] > 0
            if not lit:
                continue
            for i in range(start, end):
                facing = east[i] * panel.east + north[i] * panel.north + up[i] * panel.up
                today[i] = hay_davies(today[i], share, up[i], facing, normal_w_m2, panel.up)


@entry
def pvwatts(grid: Grid, heating_k_m2_w: Floats, temperature_c: Floats, light: Floats) -> None:
    """Turn the minutes of irradiance on the panel in `light` into W per Wp.

    `heating_k_m2_w` is by interval: how far a W/m² lifts the cell above the air's temperature.
    """
    for day in range(YEAR_DAYS):
        first = grid.source_days[day] * grid.per_day - 1
        today, air_c = light[day * MINUTES_PER_DAY :], temperature_c[day * MINUTES_PER_DAY :]
        for run in range(grid.per_day + 1):
            heating = heating_k_m2_w[first + run]
            for minute in range(grid.edges[run], grid.edges[run + 1]):
                cell_c = air_c[minute] + today[minute] * heating
                today[minute] *= 0.001 * max(1 + POWER_PER_K * (cell_c - 25), 0.0)
