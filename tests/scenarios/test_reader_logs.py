"""Battery logs. Expected values are from the formulas that made them."""

import made_files as made
import numpy as np
import pandas as pd
import pytest
from reading import Reader, noted, same

LOG = made.log()
SECONDS = 1800 * np.arange(len(LOG))


@pytest.fixture
def read(tmp_path):
    return Reader("log", tmp_path)


def test_a_clean_log(read):
    for content in (LOG, LOG.iloc[::-1], pd.concat([LOG.iloc[:60], LOG.iloc[40:]])):
        log = read(content)
        assert log.start == pd.Timestamp("2021-03-13")
        same(log.seconds, SECONDS)
        for role in LOG:
            same(getattr(log, role), LOG[role])


def test_uneven_steps_and_gaps_are_kept(read):
    rows = [0, 1, 2, 5, 6, 70, 71]
    same(read(LOG[["soc"]].iloc[rows]).seconds, SECONDS[rows])


def test_time_may_be_counted_from_the_start(read):
    table = LOG[["soc"]].set_axis(pd.Index(SECONDS + 40, name="time"))
    assert 'units = { time = "s" }' in read.refusal(table)
    for log in (read(table, units={"time": "s"}), read(table.rename_axis("Test time [s]"))):
        assert log.start is None
        same(log.seconds, SECONDS)


@pytest.mark.parametrize("name", ["soc", "SoC (%)", "State of charge"])
def test_percent_is_recognised(read, name):
    same(read((100 * LOG["soc"]).rename(name)).soc, LOG["soc"])


def test_a_soc_that_is_neither_share_nor_percent_is_refused(read):
    assert "never passes 1" in read.refusal(LOG["soc"].rename("soc %"))
    assert "out of range" in read.refusal(1000 * LOG["soc"])


@pytest.mark.parametrize("witness", ["soc", "voltage_v"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_the_current_is_settled_by_a_witness(read, witness, sign):
    log = read(LOG[[witness]].assign(current=sign * LOG["current_a"]))
    same(log.current_a, LOG["current_a"])
    assert noted(log, "as charge" if sign > 0 else "as discharge")


def test_with_no_witness_the_sign_is_asked_for(read):
    assert "discharge_positive = true" in read.refusal(LOG["current_a"])
    same(read(LOG["current_a"], discharge_positive=True).current_a, -LOG["current_a"])
    overruled = read(LOG, discharge_positive=True)
    same(overruled.current_a, -LOG["current_a"])
    assert noted(overruled, "opposite")


def test_milliamperes_are_never_guessed(read):
    table = LOG[["voltage_v"]].assign(current=1000 * LOG["current_a"])
    assert 'unit = "mA"' in read.refusal(table)
    same(read(table, unit="mA").current_a, LOG["current_a"])


def test_values_on_their_own_rows_are_interpolated(read):
    warmth = pd.DataFrame({"temperature_c": [20, 44]}, LOG.index[[0, 48]] + pd.Timedelta("15min"))
    log = read(pd.concat([LOG[["soc"]], warmth], sort=False).sort_index())
    same(log.seconds, SECONDS)
    same(log.temperature_c[[0, 1, 25, 96]], [20, 20.25, 32.25, 44])


def test_a_nan_in_the_soc_is_an_error_that_gives_its_place(read):
    holed = LOG.assign(soc=LOG["soc"].mask(np.arange(len(LOG)) == 5))
    assert "line 7" in read.refusal(holed)
    assert "line 7" in read.refusal(holed["soc"])
    same(read(holed, max_gap_hours=1).soc, LOG["soc"])
    assert "max_gap_hours = 1" in read.refusal(holed, max_gap_hours=0.5)


def test_column_picks_another_bank_of_a_trace(read):
    trace = LOG.assign(power_w=5, secondary_soc=1 - LOG["soc"])
    same(read(trace).soc, LOG["soc"])
    secondary = read(trace, column="secondary_soc")
    same(secondary.soc, 1 - LOG["soc"])
    assert secondary.current_a is None
    assert secondary.voltage_v is None


def test_a_clock_that_is_set_back_is_not_shuffled_in(read):
    later = LOG.iloc[50:].shift(-610, freq="min")
    assert "line 52: time goes back" in read.refusal(pd.concat([LOG.iloc[:50], later]))


def test_the_battery_s_temperature_outranks_the_air_s(read):
    table = LOG[["soc"]].assign(**{"Ambient temp": 20, "Battery temp (°C)": 30})
    same(read(table).temperature_c, 30)
    same(read(table, temperature_c=35).temperature_c, 35)


def test_daily_totals_are_no_log(read):
    assert "no current or SOC" in read.refusal(made.load(3).rename("Yield (Wh)"))
