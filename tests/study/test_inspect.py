"""`sunspan inspect`, on made files and on real ones whose figures were computed with pandas."""

import json
from pathlib import Path

import made_files as made
import pandas as pd
import pytest
from pytest import approx

import sunspan
from sunspan.scenarios._readers.columns import read_columns
from sunspan.scenarios._readers.options import InputTable

AMAZON = {"latitude": -3.53, "longitude": -64.41}


def test_weather_is_described_as_it_will_be_simulated(cli, tmp_path):
    year = made.weather()
    (tmp_path / "site.epw").write_text(made.epw(year))
    found = cli("inspect", "site.epw", "--as", "weather", "--json").json
    assert (found["format"], found["step_minutes"], found["notes"]) == ("epw", 60, [])
    assert found["ghi_kwh_m2"] == approx(year["ghi"].sum() / 1000)
    assert found["mean_temperature_c"] == approx(year["temperature_c"].mean())
    assert 0.85 < found["pv_kwh_per_kwp"] / found["ghi_kwh_m2"] < 0.97
    assert found["peak_hour"] == 11


def test_a_load_of_several_years_is_described_by_its_mean():
    load = made.load(730)
    found = sunspan.inspect(load * (load.index.year - 2020), kind="load")
    assert found["years"] == 2
    assert found["wh_per_day"] == approx(1.5 * 24 * load.mean())
    assert found["peak_w"] == 2 * load.max()
    assert found["peak_hour"] == 17  # 17 x 7 leaves 23 when divided by 24
    assert json.loads(json.dumps(found)) == found


def test_a_log_is_described_without_its_gaps():
    """Two days of 8 h at 2 A in and 16 h at 1 A out."""
    found = sunspan.inspect(made.SAMPLES / "log.csv", kind="log")
    assert (found["step_minutes"], found["span_days"]) == (30, 2)
    assert (found["ah_in"], found["ah_out"]) == approx((32, 32))
    assert found["mean_temperature_c"] == approx(28)
    apart = pd.concat([made.log(), made.log().shift(30, freq="D")])
    assert sunspan.inspect(apart, kind="log", stamps="local")["ah_out"] == approx(64)


def test_set_takes_the_keys_of_an_inputs_table(cli, tmp_path):
    made.load(2).rename("P").rename_axis("When").to_csv(tmp_path / "meter.csv")
    asked = cli("inspect", "meter.csv", "--as", "load")
    assert (asked.code, asked.out) == (2, "")
    assert asked.err.startswith('meter.csv: column "P" has no unit')
    told = cli("inspect", "meter.csv", "--as", "load", "--set=unit=W", "--set=columns.time=When")
    assert "wh_per_day" in told.out
    assert "Note: It covers 2 days" in told.err
    for setting in ("unti=W", "kind=log", "path=other.csv"):
        assert cli("inspect", "meter.csv", "--as", "load", "--set", setting).code == 2


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("weather.epw", "weather"),
        ("ninja.csv", "weather"),
        ("load.csv", "load"),
        ("log.csv", "log"),
    ],
)
def test_a_plot_is_written_but_never_over_a_file(cli, tmp_path, name, kind):
    arguments = ("inspect", made.SAMPLES / name, "--as", kind, "--set=repeat=true", "--plot=a.html")
    assert cli(*arguments).code == 0
    assert name in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "--overwrite" in cli(*arguments).err


def test_a_long_log_is_drawn_with_few_points_and_every_spike():
    soc = pd.Series(0.5, pd.date_range("2021-01-01", periods=100_001, freq="min"), name="soc")
    soc.iloc[54_321] = 0.1
    (line,) = sunspan.inspect(soc, kind="log").plot().data
    assert len(line.y) <= 4000
    assert line.y.min() == 10


def test_a_wrong_kind_or_source_is_refused():
    with pytest.raises(sunspan.InputError, match='Did you mean "load"'):
        sunspan.inspect(made.load(1), kind="loads")
    with pytest.raises(sunspan.InputError, match="found a list"):
        sunspan.inspect([1, 2], kind="load")


def test_the_page_on_inputs_lists_every_key():
    page = (Path(__file__).parents[2] / "docs/inputs.md").read_text(encoding="utf-8")
    assert [key for key in InputTable.model_fields if f"`{key}`" not in page] == []


def test_a_trace_is_read_back_as_a_log(tmp_path):
    trace = sunspan.simulate(years=1, secondary="vrla", main_share=0.5).trace().iloc[:5000]
    trace.to_csv(tmp_path / "trace.csv")
    for column in ("soc", "secondary_soc"):
        found = sunspan.inspect(tmp_path / "trace.csv", kind="log", column=column)
        assert found["mean_soc"] == approx(trace[column].mean(), rel=1e-3)


def real(shared_data, name, **keys):
    kind = name.split("/")[0].removesuffix("s")
    return sunspan.inspect(shared_data / name, kind=kind, **keys)


@pytest.mark.parametrize(
    ("name", "keys", "figures"),
    [
        (
            "weather/chennai_tmyx.epw",
            {},
            {"ghi_kwh_m2": 1940.2, "mean_temperature_c": 28.95, "peak_hour": 12},
        ),
        (
            "weather/nsrdb_india_16.56_75.05_2020.csv",
            {"utc_offset_h": 5.5},
            {"ghi_kwh_m2": 2122, "mean_temperature_c": approx(25.9, abs=0.05), "peak_hour": 12},
        ),
        ("weather/nsrdb_india_16.56_75.05_2020.csv", {}, {"ghi_kwh_m2": 2122, "utc_offset_h": 5}),
        (
            "weather/pvgis_tmy_45.000_8.000_2005_2023.csv",
            {},
            {"ghi_kwh_m2": 1435.9, "mean_temperature_c": 13.56, "peak_hour": 12},
        ),
        ("weather/ninja_uganda_2019.csv", {}, {"pv_kwh_per_kwp": 1524.4, "peak_hour": 12}),
        (
            "weather/amazon_semicolon.csv",
            AMAZON | {"stamps": "utc"},
            {"ghi_kwh_m2": 1724.6, "mean_temperature_c": 26.30},
        ),
        ("weather/surfrad-slv16001.dat", {"repeat": True}, {"ghi_kwh_m2": 365 * 3.395}),
        (
            "load/ramp_village_1min.csv",
            {},
            {"wh_per_day": 7462.8e3 / 30, "peak_w": 21_065, "peak_hour": 21},
        ),
        (  # 84,429 kWh in 2016, less the 191.6 of its 29 February
            "load/bolivia_el_espino_5min.csv",
            {"unit": "kW"},
            {"wh_per_day": (84_429 - 191.6) * 1000 / 365, "peak_hour": 20},
        ),
        (
            "logs/bboxx_17ah.csv",
            {},
            {"ah_out": approx(143.5, rel=0.02), "ah_in": approx(137.0, rel=0.02)}
            | {"mean_temperature_c": approx(24.1, abs=0.05)},
        ),
    ],
)
def test_a_real_file_gives_its_known_figures(shared_data, name, keys, figures):
    found = real(shared_data, name, **keys)
    for key, figure in figures.items():
        assert found[key] == (
            approx(figure, rel=4e-4) if isinstance(figure, int | float) else figure
        )


def test_a_real_meter_with_part_days_reports_its_whole_energy(shared_data):
    name = "load/uci_household_power_consumption_excerpt.txt"
    found = real(shared_data, name, column="Global_active_power", unit="kW")
    assert found["peak_w"] == 4460
    assert any("40.635 kWh" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("weather/amazon_semicolon.csv", {}, r'(?s)latitude and longitude.*stamps = "utc"'),
        ("weather/amazon_semicolon.csv", AMAZON, r'sunshine at night.*stamps = "utc"'),
        ("weather/nasa_power_dhaka_no_irradiance.csv", {}, "ALLSKY_SFC_SW_DWN"),
        ("weather/pvgis_hourly_14_rows.csv", {}, r"\(pvgis_hourly\): it is too short"),
        ("weather/benin_1min_damaged.csv", {}, "13 gaps .* 2021-08-09 18:47"),
        ("load/bolivia_el_espino_5min.csv", {}, 'unit = "kW"'),
        ("load/uci_household_power_consumption_excerpt.txt", {}, "Set column .* and unit"),
        ("logs/victron_daily.csv", {}, "no current or SOC"),
    ],
)
def test_a_real_file_is_refused_for_its_known_fault(shared_data, name, keys, words):
    with pytest.raises(sunspan.InputError, match=words):
        real(shared_data, name, **keys)


def test_a_real_table_of_ageing_tests_is_read_as_pandas_reads_it(shared_data):
    path = shared_data / "ageing/naumann_lfp_checkups.csv"
    theirs = pd.read_csv(path)
    ours = read_columns(path, list(theirs.columns), text=["test"])
    assert ours.to_numpy().tolist() == theirs.to_numpy().tolist()
