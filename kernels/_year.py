"""One year of supply and demand, and the stretches that it falls into."""

from typing import NamedTuple

import numpy as np

from ._compile import ZERO, Floats, Records, entry, kernel, read_only, record

MINUTES_PER_DAY = 1440
MINUTES_PER_YEAR = 365 * MINUTES_PER_DAY
HOURS_PER_YEAR = 8760

OUTAGE_WH = 1e-9  # a minute with more than this unserved is an outage


class Year(NamedTuple):
    """Profiles over whole days, and the factors that make them Wh in each minute."""

    pv_w_per_wp: Floats
    load_w: Floats
    temperature_c: Floats
    supply_scale: float
    demand_scale: float
    round_trip: float  # of the bank that all energy goes through; 0 for the direct architecture


def make_year(
    pv_w_per_wp: Floats,
    load_w: Floats,
    temperature_c: Floats,
    pv_wp: float = 1.0,
    load_scale: float = 1.0,
    round_trip: float = 0.0,
) -> Year:
    profiles = read_only(pv_w_per_wp), read_only(load_w), read_only(temperature_c)
    if {len(profile) for profile in profiles} != {len(load_w)} or len(load_w) % MINUTES_PER_DAY:
        raise ValueError("PV, load and temperature must cover the same whole days")
    return Year(*profiles, pv_wp / 60.0, load_scale / 60.0, float(round_trip))


@kernel
def flows(year: Year, minute: int) -> tuple[float, float]:
    """The minute's net Wh at the terminals, and the Wh that reach the load through the battery.

    Energy that goes in and comes out within the minute loses a round trip. Taking that loss off
    the net keeps the SOC moving one way while the net keeps its sign.
    """
    supply_wh = year.pv_w_per_wp[minute] * year.supply_scale
    demand_wh = year.load_w[minute] * year.demand_scale
    if year.round_trip == 0.0:
        return supply_wh - demand_wh, 0.0
    reaching_wh = supply_wh * year.round_trip
    if reaching_wh < demand_wh:
        return reaching_wh - demand_wh, reaching_wh
    return (reaching_wh - demand_wh) / year.round_trip, demand_wh


class Stretch:
    """A run of minutes in which the net keeps its sign, cut at midnight. Energies are unsigned."""

    start: int
    stop: int
    hours: float
    total_wh: float
    peak_wh: float  # of one minute
    passed_wh: float
    temperature_c: float
    charging: bool
    faint: bool  # some minute's net is too small to count as an outage


class Stretches(NamedTuple):
    each: Records
    running_wh: Floats  # for each minute, the stretch's sum so far


STRETCH = record(Stretch)


def cut(year: Year) -> Stretches:
    """Cut a year into stretches, once for all the cases that share it."""
    running_wh = np.empty(len(year.load_w))
    each = np.empty(16_384, STRETCH)
    count = _cut(year, each, running_wh)
    if count > len(each):
        each = np.empty(count, STRETCH)
        _cut(year, each, running_wh)
    return Stretches(each[:count], running_wh)


@entry
def _cut(year: Year, each: Records, running_wh: Floats) -> int:
    """Returns how many stretches there are, which may be more than `each` holds."""
    count = start = ZERO
    while start < len(running_wh):
        stretch = each[min(count, len(each) - 1)]
        _measure(year, start, stretch, running_wh)
        start = stretch.stop
        count += 1
    return count


@kernel
def _measure(year: Year, start: int, stretch: Stretch, running_wh: Floats) -> None:
    charging = flows(year, start)[0] >= 0.0
    stop = (start // MINUTES_PER_DAY + 1) * MINUTES_PER_DAY
    total_wh = peak_wh = all_passed_wh = temperature_sum = 0.0
    least_wh = np.inf
    for minute in range(start, stop):
        net_wh, passed_wh = flows(year, minute)
        if (net_wh >= 0.0) != charging and minute > start:
            stop = minute
            break
        total_wh += abs(net_wh)
        running_wh[minute] = total_wh
        peak_wh = max(peak_wh, abs(net_wh))
        least_wh = min(least_wh, abs(net_wh))
        all_passed_wh += passed_wh
        temperature_sum += year.temperature_c[minute]
    stretch.start, stretch.stop, stretch.hours = start, stop, (stop - start) / 60.0
    stretch.total_wh, stretch.peak_wh, stretch.passed_wh = total_wh, peak_wh, all_passed_wh
    stretch.temperature_c = temperature_sum / (stop - start)
    stretch.charging, stretch.faint = charging, least_wh <= 2.0 * OUTAGE_WH
