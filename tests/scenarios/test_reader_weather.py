"""Weather in a plain table: its site, clock and units. Expected values are from its formulas."""

from pathlib import Path

import made_files as made
import numpy as np
import pandas as pd
import pvlib
import pytest
from reading import Reader, noted, same

from sunspan import InputError
from sunspan.scenarios._readers.options import InputTable
from sunspan.scenarios._readers.weather import read_weather

YEAR = made.weather()
DAYS = made.weather(10)
PV = (YEAR["ghi"] / 1000).rename("pv_w_per_wp")


@pytest.fixture
def read(tmp_path):
    return Reader("weather", tmp_path, repeat=True, **made.SITE)


def refusal(source, **keys):
    with pytest.raises(InputError) as refused:
        read_weather(source, InputTable(**keys))
    return str(refused.value)


def test_utc_data_is_moved_to_local_time():
    """At UTC+5:30, a peak at 06:30 UTC falls at 12:00, with its energy unchanged."""
    local = made.weather(step_minutes=30)
    in_utc = local.shift(-330, freq="min")
    keys = {"latitude": 13, "longitude": 82.5, "utc_offset_h": 5.5}
    same(read_weather(in_utc, InputTable(stamps="utc", **keys)).ghi, local["ghi"])
    hourly = read_weather(
        in_utc.resample("h").mean().iloc[1:-1].tz_localize("UTC"), InputTable(**keys)
    )
    assert (hourly.start_minute, hourly.ghi.reshape(-1, 24).sum(axis=0).argmax()) == (30, 11)
    assert hourly.ghi.mean() == pytest.approx(local["ghi"].mean())


def test_with_no_offset_known_it_is_taken_from_the_longitude():
    series = read_weather(
        YEAR.shift(-3, freq="h"), InputTable(latitude=10, longitude=45, stamps="utc")
    )
    same(series.ghi, YEAR["ghi"])
    assert noted(series, "UTC+3, from its longitude")


@pytest.mark.parametrize(
    ("late_h", "words", "keys"),
    [
        (-3, 'set stamps = "utc"', {"stamps": "utc"}),
        (1, 'interval = "end"', {"interval": "end"}),
        (2, "utc_offset_h = 5 ", {"utc_offset_h": 5}),
        (-9, "utc_offset_h = -6 ", {"utc_offset_h": -6}),
    ],
)
def test_sunshine_at_night_names_the_clock_that_fits(late_h, words, keys):
    shifted = YEAR.shift(late_h, freq="h")
    assert words in refusal(shifted, **made.SITE)
    series = read_weather(shifted, InputTable(**made.SITE | keys))
    same(np.roll(series.ghi, 3 - int(series.site.utc_offset_h)), YEAR["ghi"])


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_a_real_year_is_refused_when_moved_by_an_hour_or_across_the_equator(name):
    real = read_weather(Path(pvlib.__file__).parent / "data" / name)
    table, site = pd.DataFrame({"ghi": real.ghi}, YEAR.index), vars(real.site)
    for late_h in (-1, 1):
        assert f"UTC{site['utc_offset_h'] + late_h:+g}:" in refusal(
            table.shift(late_h, freq="h"), **site
        )
    assert "south is negative" in refusal(table, **site | {"latitude": -site["latitude"]})
    assert "west is negative" in refusal(table, **site | {"longitude": -site["longitude"]})


def test_the_clock_of_pv_output_is_checked_with_no_site():
    series = read_weather(PV)
    assert series.site is None
    same(series.pv_w_per_wp, PV)
    assert 'stamps = "utc" and utc_offset_h = 3' in refusal(PV.shift(-3, freq="h"))
    same(
        read_weather(PV.shift(-3, freq="h"), InputTable(stamps="utc", utc_offset_h=3)).pv_w_per_wp,
        PV,
    )
    assert "at night" in refusal(PV.shift(8, freq="h"), stamps="local")
    assert noted(read_weather(PV.shift(1, freq="h")), "centres on 13:00")


def test_half_an_hour_off_is_noted_but_not_refused():
    twelve_hours = 900 * np.maximum(0, np.sin(np.pi * (YEAR.index.hour - 6) / 12))
    series = read_weather(YEAR.assign(ghi=twelve_hours), InputTable(**made.SITE))
    assert noted(series, "0.5 h ahead of the sun")
    assert noted(series, '"instant"')


def test_output_that_ignores_the_day_is_noted():
    assert noted(read_weather(0 * PV + 0.1), "by night as by day")


def test_energies_that_share_a_stamp_can_be_summed_and_temperatures_are_not(read):
    halves = made.weather(2, step_minutes=30)[["ghi", "temperature_c"]]
    halves = halves.set_axis(halves.index.floor("h"))
    series = read(halves.assign(ghi=halves["ghi"] / 2), unit="Wh/m2", duplicates="sum")
    same(np.transpose([series.ghi, series.temperature_c])[:48], halves.groupby("time").mean())


def test_all_questions_are_asked_at_once():
    text = refusal(DAYS.shift(5, freq="h").drop(DAYS.index[50:60]))
    for key in ("latitude and longitude", "repeat", "stamps", "max_gap_hours"):
        assert key in text


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("GHI (kW/m²)", 1e-3),
        ("Global horizontal irradiance [W m-2]", 1),
        ("ghi_wh_m2", 1 / 4),
        ("Solar radiation (MJ/m^2)", 900e-6),
        ("shortwave_radiation (J/cm2)", 900e-4),
    ],
)
def test_irradiance_is_converted_from_the_unit_in_its_name(read, name, factor):
    ghi = made.weather(2, step_minutes=15)["ghi"]
    same(read((factor * ghi).rename(name)).ghi[:192], ghi)


@pytest.mark.parametrize(
    ("step_minutes", "factor", "unit"),
    [(60, 1e-3, "kW/m2"), (15, 1 / 4, "Wh/m2"), (30, 1 / 2, "Wh/m2"), (60, 3600, "J/m2")],
)
def test_irradiance_in_an_unmarked_unit_is_refused(read, step_minutes, factor, unit):
    table = made.weather(2, step_minutes=step_minutes)[["ghi", "dhi"]]
    assert "unit" in read.refusal(factor * table)
    same(read(factor * table, unit=unit).dhi[: len(table)], table["dhi"])


def test_temperature_in_kelvin_or_fahrenheit(read):
    celsius = DAYS["temperature_c"]
    table = DAYS[["ghi"]]
    for name, values in [("Temp (°F)", 1.8 * celsius + 32), ("T2m", celsius + 273.15)]:
        same(read(table.assign(**{name: values})).temperature_c[:240], celsius)
    unmarked = table.assign(temp=1.8 * celsius + 32)
    assert 'units = { temperature_c = "F" }' in read.refusal(unmarked)
    same(read(unmarked, units={"temperature_c": "F"}).temperature_c[:240], celsius)


def test_weather_with_no_temperature_uses_the_key_or_25(read):
    series = read(DAYS["ghi"])
    same(series.temperature_c, 25)
    assert noted(series, "25 °C")
    same(read(DAYS, temperature_c=31).temperature_c, 31)


def test_columns_can_be_named_and_ignored(read):
    table = DAYS.rename(columns={"ghi": "S1", "temperature_c": "S2"})
    assert "set column and unit" in read.refusal(table)
    series = read(table, column="S1", unit="W/m2", columns={"temperature_c": "S2", "dni": ""})
    same(series.temperature_c[:240], DAYS["temperature_c"])
    assert series.dni is None
    assert read(table, columns={"in_plane": "S1"}).ghi is None


def test_measured_output_needs_the_size_of_its_array(read):
    output = (DAYS["ghi"] / 20).rename("PV power (W)")
    assert "rated_wp" in read.refusal(output)
    same(read(output, rated_wp=50).pv_w_per_wp[:240], DAYS["ghi"] / 1000)
    assert "has no unit" in read.refusal(output.rename("pv"))


def test_night_offsets_become_zero_and_impossible_values_are_refused(read):
    same(read(DAYS["ghi"].replace(0, -3)).ghi[:240], DAYS["ghi"])
    assert "line 14: 4000" in read.refusal(DAYS["ghi"].mask(np.arange(240) == 12, 4000))


def test_a_long_gap_is_refused_only_in_a_column_that_is_needed(read):
    hole = (np.arange(240) > 100) & (np.arange(240) < 140)
    series = read(DAYS.assign(dni=DAYS["dni"].mask(hole)))
    assert series.dni is None
    assert noted(series, '"dni" has long gaps')
    holed = DAYS.assign(temperature_c=DAYS["temperature_c"].mask(hole))
    assert "set temperature_c to a constant" in read.refusal(holed)


def test_filling_a_long_gap_puts_no_sun_in_the_night(read):
    series = read(DAYS.drop(DAYS.index[36:84]), max_gap_hours=48)
    same(series.ghi[:240], DAYS["ghi"], tolerance=0.01)


def test_a_frame_from_pvlib_is_read_with_its_facts():
    table, facts = pvlib.iotools.read_epw(made.SAMPLES / "weather.epw")
    table.attrs = facts | {"repeat": True}
    same(read_weather(table).ghi[288:336], made.weather(2, "2021-01-13")["ghi"])
