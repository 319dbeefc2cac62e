"""Input as people give it from Python and on the command line. Expected values are by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from systems import steady_site

import sunspan

HOURS = pd.date_range("2021-01-01", periods=8760, freq="h")
HOUR = np.arange(8760) % 24
SUN = pd.DataFrame({"pv_w_per_wp": 0.5 * ((HOUR >= 8) & (HOUR < 16)), "temperature_c": 25.0}, HOURS)
LUNCH = pd.Series(10.0 * (HOUR == 12), HOURS, name="load_w")
CASE = {"years": 1, "weather": SUN, "load": LUNCH}


def simulate(**parameters):
    return sunspan.simulate(**CASE | parameters)


def test_a_load_in_utc_follows_the_time_of_each_weather():
    """Noon UTC is in the sunshine of 08:00 to 16:00 at UTC+0, and is 17:30 in India."""
    sites = [SUN.tz_localize(zone) for zone in ("UTC", "Asia/Kolkata")]
    case = CASE | {"load": LUNCH.tz_localize("UTC"), "battery_wh": 0}
    assert [simulate(**case | {"weather": site}).llp for site in sites] == approx([0, 1 / 24])
    demand_w = simulate(**case | {"weather": sites[1]}).trace()["demand_w"].to_numpy()
    assert np.flatnonzero(demand_w)[0] == 17 * 60 + 30
    with pytest.raises(sunspan.InputError, match="is in UTC, and the weather"):
        simulate(**case)


def test_sunshine_in_utc_with_no_site_must_centre_on_noon():
    in_utc = SUN.tz_localize("UTC")
    assert sunspan.inspect(in_utc, kind="weather")["utc_offset_h"] == 0
    with pytest.raises(sunspan.InputError, match="utc_offset_h = 2 would fit"):
        sunspan.inspect(in_utc.shift(-2, freq="h"), kind="weather")


def test_8760_hours_of_a_leap_year_are_a_year():
    leap = SUN.set_axis(pd.date_range("2024-01-01", periods=8760, freq="h"))
    assert sunspan.inspect(leap, kind="weather")["pv_kwh_per_kwp"] == approx(4 * 365)
    with pytest.raises(sunspan.InputError, match="too short"):
        sunspan.inspect(SUN.iloc[:-24], kind="weather")


def test_an_odd_value_in_a_stated_unit_is_used_with_a_note():
    found = sunspan.inspect(SUN.assign(pv_w_per_wp=0.01, temperature_c=55), kind="weather")
    assert (found["pv_kwh_per_kwp"], found["mean_temperature_c"]) == approx((87.6, 55))
    assert sum("Check its unit" in note for note in found["notes"]) == 2
    with pytest.raises(sunspan.InputError, match='temperature_c = "F"'):
        sunspan.inspect(SUN.assign(temperature_c=77), kind="weather")


@pytest.mark.parametrize(("interval", "out_ah"), [(None, 24), ("end", 24), ("instant", 22)])
def test_inspect_and_age_count_a_current_alike(interval, out_ah):
    """Twelve hourly rows of 2 A. Straight lines cancel in the two steps where the sign turns."""
    current_a = pd.Series([2.0] + 12 * [-2.0] + 12 * [2.0], HOURS[:25], name="current_a")
    keys = {"discharge_positive": False, "interval": interval}
    assert sunspan.inspect(current_a, kind="log", **keys)["ah_out"] == approx(out_ah)
    assert sunspan.age(current_a, "nicd", capacity_ah=50, **keys).discharged_ah == approx(out_ah)


def test_none_and_numpy_values_mean_what_they_say():
    outcome = simulate(secondary=None, batteries={"spare": {"like": "lfp", "cycle_life": None}})
    assert np.isnan(outcome.life_years["secondary"])
    assert len(outcome.trace(np.arange(2)[1])) == 525_600


def test_one_curve_needs_no_list():
    curve = {"depth": [0.5], "cycles": [1000]}
    study = sunspan.Study(batteries={"b": {"efficiency": 1, "cycle_life": curve}})
    swing = pd.Series([1, 0.5, 1], HOURS[:3], name="soc")
    assert sunspan.age(swing, "b", study=study).damage == approx(1e-3, rel=1e-4)


def test_an_axis_may_be_a_column_or_the_keys_of_a_dict():
    sweep = {"pv_wp": pd.Series([50, 60]), "years": pd.Index([1]), "main": {"lfp": 1}.keys()}
    found = sunspan.Study(sweep=sweep).to_dict()["sweep"]
    assert found == {"pv_wp": [50, 60], "years": [1], "main": ["lfp"]}


@pytest.mark.parametrize(
    ("given", "words"), [({"load": np.ones(24)}, "pandas Series"), ({"latitude": 5}, "attrs")]
)
def test_a_near_miss_is_told_the_way(given, words):
    with pytest.raises(sunspan.InputError, match=words):
        simulate(**given)


def test_files_are_found_beside_the_study_from_any_folder(cli):
    """A path in [inputs] is the study's own, even if the working folder has one of that name."""
    Path("my study").mkdir()
    Path("my study/study.toml").write_text(
        '[case]\nyears = 1\npv_wp = 0\nbattery_wh = 0\n[inputs.meter]\npath = "meter.csv"'
    )
    for path in ("my study/meter.csv", "my study/other.csv"):
        LUNCH.iloc[:24].to_csv(path)
    (0 * LUNCH).iloc[:24].to_csv("meter.csv")
    llp = [
        cli("simulate", "my study/study.toml", "--set", f"load={load}", "--json").json["llp"]
        for load in ("meter", "other.csv", "meter.csv")
    ]
    assert llp == approx([1 / 24, 1 / 24, 0])


def test_the_tables_show_only_the_banks_there_are(cli):
    single = cli("simulate", "--set", "years=1").out
    assert "secondary" not in single
    assert "  1  " not in next(line for line in single.splitlines() if line.startswith("llp"))
    assert "life_years" not in cli("simulate", "--set", "years=1", "--set", "battery_wh=0").out


def test_days_with_no_sunshine_at_all_are_noted():
    weather = steady_site([0] * 8 + [0.5] * 8 + [0] * 8)
    assert not any(
        "no sunshine" in note for note in sunspan.inspect(weather, kind="weather")["notes"]
    )
    weather.loc["2021-05-17":"2021-05-18", "pv_w_per_wp"] = 0
    notes = sunspan.inspect(weather, kind="weather")["notes"]
    assert any("on 2 of the days, first on 17 May" in note for note in notes)
