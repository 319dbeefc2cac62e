"""Clocks, calendars, steps and gaps. Expected values are the formulas that made the series."""

import made_files as made
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import Reader, noted, same

from sunspan import InputError
from sunspan.scenarios._readers.load import read_load
from sunspan.scenarios._readers.options import InputTable

YEAR = made.load()


@pytest.fixture
def read(tmp_path):
    return Reader("load", tmp_path)


@settings(max_examples=30)
@given(first_hour=st.integers(0, 4 * 8760), spare_hours=st.integers(24, 5000))
def test_a_load_keeps_its_date_and_hour_wherever_its_file_starts(first_hour, spare_hours):
    start = pd.Timestamp("2019-01-01") + first_hour * made.HOUR
    same(read_load(made.load(600, start).iloc[: 8760 + spare_hours]).load_w, YEAR)


@settings(max_examples=30)
@given(first_step=st.integers(0, 50 * 96), steps=st.integers(96, 1000))
def test_a_short_load_keeps_its_time_of_day_all_year(first_step, steps):
    stamps = pd.date_range("2021-11-20", periods=6000, freq="15min")[first_step:][:steps]
    series = read_load(
        pd.Series(made.hours_of(stamps), stamps, name="load_w"), InputTable(max_gap_hours=0)
    )
    same(series.load_w, np.tile(np.arange(96) / 4, 365))


def test_years_are_used_in_order():
    load = made.load(1000, "2017-10-01")
    series = read_load(load * (load.index.year - 2016))
    same(series.load_w, np.concatenate([2 * YEAR, 3 * YEAR]))
    assert noted(series, "from 2018-01-01 00:00 to 2020-01-01 00:00")


@pytest.mark.parametrize("step_minutes", [1, 60])
@pytest.mark.parametrize("stamped", [True, False])
def test_a_leap_year_loses_29_february(step_minutes, stamped):
    """527,040 minutes and 8,784 hours."""
    leap = made.load(366, "2020-01-01", step_minutes)
    series = read_load(leap if stamped else leap.reset_index(drop=True))
    same(series.load_w, made.load(step_minutes=step_minutes))
    assert noted(series, "29 February")


def on_the_clocks_of(zone, load, standard_h):
    in_utc = load.shift(-standard_h * 60, freq="min").tz_localize("UTC")
    return in_utc.tz_convert(zone)


@pytest.mark.parametrize(
    ("zone", "standard_h"),
    [
        ("Europe/Madrid", 1),
        ("Europe/London", 0),
        ("America/Denver", -7),
        ("Australia/Adelaide", 9.5),
    ],
)
@pytest.mark.parametrize("step_minutes", [15, 60])
def test_daylight_saving_is_undone(zone, standard_h, step_minutes):
    load = made.load(step_minutes=step_minutes)
    aware = on_the_clocks_of(zone, load, standard_h)
    naive = aware.tz_localize(None)
    for source in (aware, naive, naive.iloc[::-1], naive.sort_index(kind="stable")):
        same(read_load(source).load_w, load)
    same(read_load(naive, InputTable(time_zone=zone)).load_w, load)


def test_offsets_in_a_file_undo_daylight_saving(read):
    same(read(on_the_clocks_of("Europe/Berlin", YEAR, 1)).load_w, YEAR)


def test_ends_of_intervals_follow_daylight_saving_too():
    naive = on_the_clocks_of("Europe/Berlin", YEAR, 1).tz_localize(None).shift(1, freq="h")
    same(read_load(naive, InputTable(time_zone="Europe/Berlin", interval="end")).load_w, YEAR)


def test_one_jump_may_be_a_gap_so_the_user_is_asked(read):
    spring = made.load(10, "2021-03-22")
    naive = on_the_clocks_of("Europe/Berlin", spring, 1).tz_localize(None)
    assert "skip an hour on 2021-03-28" in read.refusal(naive)
    same(read(naive, time_zone="Europe/Berlin").load_w[80 * 24 : 90 * 24], spring)
    assert noted(read(naive, stamps="local"), "gap of 1 h")
    assert "skip this time" in read.refusal(spring, time_zone="Europe/Berlin")


@pytest.mark.parametrize(("interval", "minute", "first"), [("end", 0, 1), ("instant", 30, 1)])
def test_a_stamp_may_mark_the_end_or_an_instant(interval, minute, first):
    series = read_load(YEAR, InputTable(interval=interval))
    assert series.start_minute == minute
    same(series.load_w, np.roll(YEAR, -first))


def test_stamps_that_may_be_ends_are_pointed_out(read):
    assert noted(read(made.load(2).shift(1, freq="h")), 'interval = "end"')


@pytest.mark.parametrize("step", ["10s", "90s", "7min", "50min"])
def test_a_step_that_does_not_fit_a_day_keeps_the_energy(step):
    stamps = pd.date_range("2021-01-01", "2021-02-05", freq=step, inclusive="left")[:60_480]
    watts = np.random.default_rng(1).uniform(0, 100, len(stamps))
    series = read_load(pd.Series(watts, stamps, name="load_w"))
    seconds = np.repeat(watts, pd.Timedelta(step).seconds)[: 7 * 86_400]
    same(
        series.load_w[: 7 * 1440 // series.step_minutes],
        seconds.reshape(-1, 60 * series.step_minutes).mean(axis=1),
        1e-7,
    )


def test_a_meter_that_changes_its_step_keeps_its_power():
    stamps = made.load(3).index.append(made.load(3, "2021-01-04", 15).index)
    series = read_load(pd.Series([100.0] * 72 + [25.0] * 288, stamps, name="energy_wh"))
    same(series.load_w, 100)
    assert not noted(series, "gap")


@pytest.mark.parametrize(("unit", "per_watt"), [("Wh", 1 / 4), ("kWh", 1 / 4000), ("kw", 1e-3)])
def test_energy_is_divided_by_its_interval(read, unit, per_watt):
    load = made.load(2, step_minutes=15)
    same(read((load * per_watt).rename("Meter"), unit=unit).load_w[:192], load)


def test_a_running_total_is_turned_into_power(read):
    load = made.load(4)
    readings = (5000 + load.cumsum().shift(1, fill_value=0) / 1000).rename("Reading (kWh)")
    same(read(readings.iloc[:73]).load_w[:72], load.iloc[:72])
    daily = (load.groupby(load.index.date).cumsum() - load).rename("Today (Wh)")
    assert "cumulative = true" in read.refusal(daily)
    same(read(daily, cumulative=True).load_w[:23], load.iloc[:23])


def test_gaps_of_three_hours_are_filled_and_longer_ones_refused(read):
    load = made.load(5, "2021-06-01")
    assert noted(read(load.drop(load.index[30:33])), "a gap of 3 h")
    holed = load.drop(load.index[30:58])
    refusal = read.refusal(holed)
    assert "2021-06-02 06:00 to 2021-06-03 10:00" in refusal
    assert "max_gap_hours = 28" in refusal
    same(read(holed, max_gap_hours=28).load_w[151 * 24 :][:96], load.iloc[:96])


def test_a_year_that_lacks_its_last_hour_is_a_year():
    series = read_load(YEAR.iloc[:-1])
    same(series.load_w[:-1], YEAR.iloc[:-1])
    assert noted(series, "gap of 1 h")


def test_negative_loads_are_refused_unless_they_are_noise(read):
    load = made.load(2)
    assert read(load.mask(np.arange(48) == 3, -2)).load_w[3] == 0
    exporting = load.mask(np.arange(48) == 3, -400)
    assert "line 5: -400" in read.refusal(exporting)
    assert read(exporting, negative="zero").load_w[3] == 0


def test_a_short_load_is_not_repeated_if_the_user_forbids_it(read):
    assert noted(read(made.load(2)), "repeated")
    assert "too short" in read.refusal(made.load(2), repeat=False)


def test_pandas_objects_of_every_shape():
    for source in (
        YEAR.rename(None),
        (YEAR / 1000).rename("load_kw"),
        YEAR.reset_index(),
        YEAR.to_period("h"),
        YEAR.set_axis(YEAR.index - YEAR.index[0]),
        YEAR.set_axis(YEAR.index.astype(str)),
        YEAR.astype("Float64").to_frame().assign(site="a"),
        YEAR.astype(object),
    ):
        same(read_load(source).load_w, YEAR)


def test_a_pandas_object_takes_keys_in_its_attrs():
    power = (YEAR / 1000).rename("power")
    with pytest.raises(InputError, match=r"the Series: .* has no unit.*attrs"):
        read_load(power)
    power.attrs["unit"] = "kW"
    same(read_load(power).load_w, YEAR)


def test_the_digest_follows_the_values_the_stamps_and_the_zone():
    others = [YEAR + 1, YEAR.shift(1, freq="h"), YEAR.tz_localize("Asia/Dhaka"), YEAR.rename("kW")]
    assert read_load(YEAR).digest == read_load(YEAR.copy()).digest
    assert len({read_load(source).digest for source in (YEAR, *others)}) == 5
