"""`fit circuit`, `fit kibam` and `fit shepherd` find the coefficients behind made-up tests."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from voltage_systems import net_year, steps, trace_of

import sunspan

ELEMENTS = {
    "r0_ohm": 0.04,
    "r_short_ohm": 0.012,
    "c_short_f": 1100,
    "r_long_ohm": 0.05,
    "c_long_f": 9000,
}


def pasted(fit, electrical, **case):
    """The trace of a day under the printed TOML."""
    batteries = tomllib.loads(fit.toml)["batteries"]
    year = net_year(steps((-10, 600), (30, 600)))
    return trace_of(year, batteries=batteries, main="mine", electrical=electrical, **case)


def pulses(*currents_a, rest_v=3.3, cells=1, noise_v=0.0):
    """Pulses of 400 s, each with a long rest after it: the exact response of ELEMENTS."""
    current_a = steps((0, 10), *(part for a in currents_a for part in ((a, 400), (0, 3000))))
    seconds, jumps_a = np.arange(len(current_a)), np.diff(current_a, prepend=0)
    cell_v = rest_v + ELEMENTS["r0_ohm"] * current_a
    for pair in ("short", "long"):
        ohm, farad = ELEMENTS[f"r_{pair}_ohm"], ELEMENTS[f"c_{pair}_f"]
        for at in np.flatnonzero(jumps_a):
            cell_v += jumps_a[at] * ohm * (1 - np.exp(-(seconds - at).clip(0) / (ohm * farad)))
    volts = cells * cell_v + np.random.default_rng(0).normal(0, noise_v, len(seconds))
    return pd.DataFrame({"time_s": seconds, "current_a": current_a, "voltage_v": volts})


@pytest.mark.parametrize("sign", [1, -1])
def test_one_short_pulse_gives_the_circuit(sign):
    log = pulses(-0.5)
    fit = sunspan.fit("circuit", log.assign(current_a=sign * log.current_a))
    assert fit.battery["circuit"]["discharge"] == approx(ELEMENTS, rel=5e-3)
    assert fit.battery["like"] == "lfp" and "charge" not in fit.battery["circuit"]
    assert any("capacity_ah is taken as 2.5" in note for note in fit.notes)
    assert not any("opposite" in note for note in fit.notes)


def test_a_noisy_pack_gives_one_cells_circuit_in_both_directions():
    log = pulses(-1, 1, -2, 2, rest_v=2.05, cells=6, noise_v=3e-4)
    fit = sunspan.fit("circuit", log, like="vrla", capacity_ah=7)
    for side in ("charge", "discharge"):
        assert fit.battery["circuit"][side] == approx(ELEMENTS, rel=0.03)
    assert len(fit.details) == 4 and fit.error["rms_v"] == approx(3e-4, rel=0.1)
    assert pasted(fit, "circuit").voltage_v.between(10.5, 14.5).all()


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (pulses(-1)[:412], "no rest of 8 rows"),
        (pulses(-1, rest_v=2.1, cells=6), "fits both kinds"),
        (pulses(-1).drop(columns="voltage_v"), "no voltage"),
        (pulses(-1).assign(voltage_v=3.3), "no rest shows a jump"),
    ],
)
def test_a_log_that_shows_no_circuit_is_refused(log, words):
    with pytest.raises(sunspan.InputError, match=words):
        sunspan.fit("circuit", log)


@pytest.mark.parametrize("dropped", [[], ["hours"], ["current_a"], ["capacity_ah"]])
def test_three_capacities_give_the_two_tanks(dropped):
    """The Risø report's eq. 38 for 100 Ah, c = 0.315 and k = 1.24 / h, worked out by hand."""
    tests = pd.DataFrame({"hours": [1, 10, 20], "capacity_ah": [44.5, 85.1, 91.9]})
    tests["current_a"] = tests.capacity_ah / tests.hours
    fit = sunspan.fit("kibam", tests.drop(columns=dropped))
    kibam = fit.battery["kibam"]
    assert (kibam["c"], kibam["k_per_h"]) == approx((0.315, 1.24), rel=0.02)
    assert fit.details[0]["q_max_ah"] == approx(100, rel=0.002)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hours,capacity_ah\n1,44\n10,85\n10,86\n", "2 different rates"),
        ("hours,capacity_ah\n1,92\n10,85\n20,44\n", "it should rise"),
        ("hours,capacity_ah\n1,44\n10,\n20,92\n", "line 3: capacity_ah has nothing"),
        ("hours,capacity_ah\n0,44\n10,85\n20,92\n", "line 2: hours has 0"),
        ("hours,current_a,capacity_ah\n60,44,44\n600,8.5,85\n1200,4.6,92\n", "is not hours x"),
        ("rate,capacity_ah\n1,44\n2,85\n3,92\n", "only capacity_ah"),
    ],
)
def test_faulty_capacities_are_refused(cli, tmp_path, text, words):
    (tmp_path / "rates.csv").write_text(text)
    done = cli("fit", "kibam", "rates.csv")
    assert done.code == 2 and words in " ".join(done.err.split())


def bench_cycles():
    """24 V and 50 Ah by the Risø report's OPzS equations, written out, without gassing."""
    rates = (-0.2, 0.1, -0.1, 0.05, -0.05, 0.025, -0.15, 0.075)
    rate = steps(*((each, round(48 / abs(each))) for each in rates))
    soc = 0.9 + np.cumsum(np.append(0, rate[:-1])) / 60
    charge_v = 2.26 - 0.13071 * (1 - soc) + 0.43609 * rate * (1 + 0.36488 * soc / (1.001 - soc))
    drain_v = (
        2.10 - 0.09654 * (1 - soc) + 0.37885 * rate * (1 + 0.28957 * (1 - soc) / (0.642 + soc))
    )
    volts = 12 * np.where(rate > 0, charge_v, drain_v)
    return pd.DataFrame(
        {"time_s": 60 * np.arange(len(rate)), "current_a": 50 * rate, "voltage_v": volts}
    )


def test_bench_cycles_give_shepherds_coefficients():
    fit = sunspan.fit("shepherd", bench_cycles(), capacity_ah=50, start_soc=0.9, fitted_share=0.8)
    found = fit.battery["shepherd"]
    assert found["discharge"]["full_v"] == approx(2.10, abs=0.005)
    assert found["charge"]["full_v"] == approx(2.26, abs=0.005)
    assert found["discharge"]["rho_ohm_ah"] == approx(0.37885, rel=0.05)
    assert fit.error["held_out_rms_v"] < 0.03 < 0.5 < fit.error["held_out_rms_before_v"]
    assert pasted(fit, "shepherd", ageing="schiffer").voltage_v[0] == approx(12.5, abs=0.05)


def test_a_discharge_alone_leaves_the_charge_side():
    options = {"capacity_ah": 50, "start_soc": 0.9, "discharge_positive": False}
    fit = sunspan.fit("shepherd", bench_cycles()[:200], **options)
    assert "charge" not in fit.battery["shepherd"]
    assert any("too little charge" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda log: log[:20], "under 30 minutes"),
        (lambda log: log.drop(index=range(500, 800)), "a gap of 5.02 h"),
        (lambda log: log.assign(voltage_v=log.voltage_v / 20), "no lead-acid battery"),
    ],
)
def test_a_log_that_cannot_be_fitted_is_refused(change, words):
    with pytest.raises(sunspan.InputError, match=words):
        sunspan.fit("shepherd", change(bench_cycles()), discharge_positive=False)


def test_a_blip_of_current_gives_no_circuit():
    """Three seconds of it cannot have caused minutes of relaxation."""
    log = pulses(-1)
    log.loc[:406, "current_a"] = 0
    with pytest.raises(sunspan.InputError, match="no rest shows"):
        sunspan.fit("circuit", log)


def test_a_fit_to_half_of_a_real_log_predicts_the_rest_better(cli, shared_data):
    log = shared_data / "logs/bboxx_17ah.csv"
    error = cli("fit", "shepherd", log, "--set", "fitted_share=0.5", "--json").json["error"]
    assert error["held_out_rms_v"] < 0.7 * error["held_out_rms_before_v"]
