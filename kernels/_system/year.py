"""One year of supply and demand, and the stretches that it falls into."""

from typing import NamedTuple

import numpy as np

from .._compile import Floats, Records, cold, entry, kernel, read_only, record
from .._lanes import (
    Lanes,
    any_lane,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    prefetch,
    rarely,
    smallest,
    store,
    total,
    where,
)
from .._profiles.spreading import MINUTES_PER_DAY, MINUTES_PER_YEAR

HOURS_PER_YEAR = 8760
MONTHS = 12
MONTH_OF_DAY = np.repeat(np.arange(MONTHS), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

OUTAGE_WH = 1e-9  # in a minute, less than this counts as no energy
_MINUTES_AT_ONCE = 8  # divides a day
_MINUTES_AHEAD = 256  # that are fetched from memory in advance


class Year(NamedTuple):
    """Profiles over whole days, and the factors that make them Wh in each minute."""

    pv_w_per_wp: Floats
    load_w: Floats
    temperature_c: Floats
    supply_scale: float
    load_scale: float  # for what the household asks for
    demand_scale: float  # for that and the inverter's loss
    standby_wh: float
    round_trip: float  # of the bank that all energy goes through; 0 for the direct architecture


def make_year(
    pv_w_per_wp: Floats,
    load_w: Floats,
    temperature_c: Floats,
    pv_wp: float = 1.0,
    load_scale: float = 1.0,
    round_trip: float = 0.0,
    inverter_efficiency: float = 1.0,
    standby_w: float = 0.0,
) -> Year:
    profiles = read_only(pv_w_per_wp), read_only(load_w), read_only(temperature_c)
    lengths = {len(profile) for profile in profiles}
    if lengths != {len(load_w)} or len(load_w) % MINUTES_PER_DAY or len(load_w) > MINUTES_PER_YEAR:
        raise ValueError("PV, load and temperature must cover the same whole days of one year")
    scales = pv_wp / 60.0, load_scale / 60.0, load_scale / inverter_efficiency / 60.0
    return Year(*profiles, *scales, standby_w / 60.0, float(round_trip))


@kernel
def demand_wh(year: Year, load_w: Lanes) -> Lanes:
    """On the bus in one minute: load / inverter efficiency + standby."""
    return load_w * year.demand_scale + year.standby_wh


@kernel
def flows(year: Year, pv_w_per_wp: Lanes, load_w: Lanes) -> tuple[Lanes, Lanes]:
    """A minute's net Wh at the terminals, and the Wh that reach the load through the battery.

    Energy that goes in and comes out within the minute loses a round trip. Taking that loss off
    the net keeps the SOC moving one way while the net keeps its sign.
    """
    supply_wh, asked_wh = pv_w_per_wp * year.supply_scale, demand_wh(year, load_w)
    net_wh, passed_wh = supply_wh - asked_wh, 0.0
    if year.round_trip > 0.0:
        reaching_wh = supply_wh * year.round_trip
        net_wh, passed_wh = reaching_wh - asked_wh, minimum(reaching_wh, asked_wh)
        net_wh = where(net_wh < 0.0, net_wh, net_wh * (1.0 / year.round_trip))
    return net_wh, passed_wh


@kernel
def net_wh_at(year: Year, minute: int) -> float:
    at = np.uint64(minute)  # unsigned, which spares the test for a negative index
    return flows(year, year.pv_w_per_wp[at], year.load_w[at])[0]


@kernel
def household_share(year: Year, minute: int) -> float:
    """The household's part of the demand on the bus, and so of a shortage."""
    load_w = year.load_w[np.uint64(minute)]
    return load_w * year.load_scale / maximum(demand_wh(year, load_w), 1e-300)


@kernel
def month_ending_at(minute: int, minutes: int) -> int:
    """The month that ends at this minute of a year of `minutes`, or -1."""
    if minute % MINUTES_PER_DAY:
        return -1
    day = minute // MINUTES_PER_DAY
    month = MONTH_OF_DAY[day - 1]
    return month if minute == minutes or MONTH_OF_DAY[day] != month else -1


class Stretch:
    """A run of minutes in which the net keeps its sign, cut at midnight. Energies are unsigned."""

    start: int
    stop: int
    hours: float
    total_wh: float
    peak_wh: float  # of one minute
    passed_wh: float
    temperature_c: float
    coldest_c: float
    charging: bool
    faint: bool  # some minute has next to no net flow
    listed: bool  # its minutes are in `Stretches.net_wh`
    tabled: bool  # and in `deficit_wh` and `shortages`
    ends_month: int  # or -1


class Stretches(NamedTuple):
    """What is by minute is worked out for a stretch when a case first needs it.

    For a year that is run only once, those arrays hold one day, and so stay in the cache.
    """

    each: Records
    net_wh: Floats  # by minute, and unsigned
    deficit_wh: Floats  # by minute: its sum since the stretch began
    shortages: Floats  # four numbers a minute; see `table_shortages`
    supply_wh: Floats  # by month
    load_wh: Floats


STRETCH = record(Stretch)


def cut(year: Year, once: bool = False) -> Stretches:
    """Cut a year into stretches, once for all the cases that share it."""
    each, sums = np.empty(32_768, STRETCH), np.empty((2, MONTHS))
    count = _cut(year, each, sums)
    if count > len(each):
        each = np.empty(count, STRETCH)
        _cut(year, each, sums)
    minutes = MINUTES_PER_DAY if once else len(year.load_w)
    net_wh, deficit_wh, shortages = np.split(np.empty(6 * minutes), [minutes, 2 * minutes])
    supply_wh, load_wh = sums[0] * year.supply_scale, sums[1] * year.load_scale
    return Stretches(each[:count], net_wh, deficit_wh, shortages, supply_wh, load_wh)


@entry
def _cut(year: Year, each: Records, sums: Floats) -> int:
    """Returns how many stretches there are, which may be more than `each` holds."""
    count = start = 0
    while start < len(year.load_w):
        stretch = each[min(count, len(each) - 1)]
        _measure(year, start, stretch)
        start = stretch.stop
        count += 1
        if start % MINUTES_PER_DAY == 0:
            _sum_day(year, start // MINUTES_PER_DAY - 1, sums)
    return count


@kernel
def _sum_day(year: Year, day: int, sums: Floats) -> None:
    """Add its PV yield and its load to their month's."""
    if day == 0:
        for month in range(MONTHS):
            sums[0, month] = sums[1, month] = 0.0
    slots, like = MINUTES_PER_DAY // _MINUTES_AT_ONCE, lane_numbers(_MINUTES_AT_ONCE)
    pv = load_w = 0.0 * like
    for slot in range(day * slots, (day + 1) * slots):
        pv, load_w = pv + load(year.pv_w_per_wp, slot, like), load_w + load(year.load_w, slot, like)
    sums[0, MONTH_OF_DAY[day]] += total(pv)
    sums[1, MONTH_OF_DAY[day]] += total(load_w)


@kernel
def _measure(year: Year, start: int, stretch: Stretch) -> None:
    """Here the lanes hold neighbouring minutes."""
    charging = net_wh_at(year, start) >= 0.0
    stop = (start // MINUTES_PER_DAY + 1) * MINUTES_PER_DAY
    slot, like = start // _MINUTES_AT_ONCE, lane_numbers(_MINUTES_AT_ONCE)
    minutes = like + slot * _MINUTES_AT_ONCE
    total_wh = peak_wh = all_passed_wh = air_sum = 0.0 * like
    least_wh = coldest_c = like + np.inf
    while slot * _MINUTES_AT_ONCE < stop:
        pv, load_w = load(year.pv_w_per_wp, slot, like), load(year.load_w, slot, like)
        for profile in (year.pv_w_per_wp, year.load_w, year.temperature_c):
            prefetch(profile, slot * _MINUTES_AT_ONCE + _MINUTES_AHEAD)
        net_wh, passed_wh = flows(year, pv, load_w)
        within = minutes >= start
        turned = (minutes > start) & (~(net_wh >= 0.0) if charging else net_wh >= 0.0)
        if any_lane(turned):
            stop = int(smallest(where(turned, minutes, np.inf)))
            within = within & (minutes < stop)
        net_wh, air_c = abs(net_wh), load(year.temperature_c, slot, like)
        total_wh = where(within, total_wh + net_wh, total_wh)
        all_passed_wh = where(within, all_passed_wh + passed_wh, all_passed_wh)
        air_sum = where(within, air_sum + air_c, air_sum)
        peak_wh = where(within, maximum(peak_wh, net_wh), peak_wh)
        least_wh = where(within, minimum(least_wh, net_wh), least_wh)
        coldest_c = where(within, minimum(coldest_c, air_c), coldest_c)
        slot, minutes = slot + 1, minutes + _MINUTES_AT_ONCE
    stretch.start, stretch.stop, stretch.hours = start, stop, (stop - start) / 60.0
    stretch.total_wh, stretch.peak_wh = total(total_wh), largest(peak_wh)
    stretch.passed_wh = total(all_passed_wh)
    stretch.temperature_c, stretch.coldest_c = total(air_sum) / (stop - start), smallest(coldest_c)
    stretch.charging, stretch.faint = charging, any_lane(least_wh < OUTAGE_WH)
    stretch.listed = stretch.tabled = False
    stretch.ends_month = month_ending_at(stop, len(year.load_w))


class Moment(NamedTuple):
    """The stretch that a kernel is in."""

    year: Year
    stretches: Stretches
    at: int
    year_start: int  # in minutes from the start of the life


@kernel
def rows_of(now: Moment) -> tuple[int, int]:
    """Where the stretch starts and stops in the arrays that are by minute."""
    stretch, rows = now.stretches.each[now.at], len(now.stretches.net_wh)
    start = stretch.start % MINUTES_PER_DAY if rows == MINUTES_PER_DAY else stretch.start
    return start, start + (stretch.stop - stretch.start)


@cold
def _list(year: Year, stretch: Stretch, net_wh: Floats, row: int) -> None:
    like, shift = lane_numbers(_MINUTES_AT_ONCE), (stretch.start - row) // _MINUTES_AT_ONCE
    for slot in range(stretch.start // _MINUTES_AT_ONCE, -(-stretch.stop // _MINUTES_AT_ONCE)):
        pv, load_w = load(year.pv_w_per_wp, slot, like), load(year.load_w, slot, like)
        store(net_wh, slot - shift, abs(flows(year, pv, load_w)[0]))
    stretch.listed = len(net_wh) == len(year.load_w)


@kernel
def list_minutes(now: Moment) -> None:
    stretch = now.stretches.each[now.at]
    if rarely(not stretch.listed):
        _list(now.year, stretch, now.stretches.net_wh, rows_of(now)[0])


@cold
def _table(year: Year, stretch: Stretch, stretches: Stretches, row: int) -> None:
    net_wh, deficits = stretches.net_wh[row:], stretches.deficit_wh[row:]
    deficit_wh = unserved_wh = minutes = 0.0
    for at in range(stretch.stop - stretch.start):
        part, first = household_share(year, stretch.start + at), np.uint64(4 * (row + at))
        deficit_wh, unserved_wh = deficit_wh + net_wh[at], unserved_wh + net_wh[at] * part
        minutes += where(net_wh[at] * part > OUTAGE_WH, 1.0, 0.0)
        deficits[at] = deficit_wh
        for column, value in enumerate((deficit_wh, part, unserved_wh, minutes)):
            stretches.shortages[first + np.uint64(column)] = value
    stretch.tabled = stretch.listed


@kernel
def table_shortages(now: Moment) -> None:
    """For each minute: the deficit so far, and the household's share of this minute's.

    Then, had nothing been served, the household's unserved Wh and outage minutes so far.
    """
    stretch = now.stretches.each[now.at]
    if rarely(not stretch.tabled):
        list_minutes(now)
        _table(now.year, stretch, now.stretches, rows_of(now)[0])
