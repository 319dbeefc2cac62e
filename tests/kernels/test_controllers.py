"""The stages of each controller, as Perriment et al. 2023 describe them."""

import numpy as np
import pytest
from pytest import approx
from voltage_systems import BBOXX, LFP, VRLA, net_year, steps, trace_of

DAY = steps((0, 360), (40, 720), (-6, 300), (0, 60))


def at(trace, volts):
    return trace[np.isclose(trace.voltage_v, volts)]


def test_three_stages_follow_each_other():
    trace = trace_of(net_year(np.tile(DAY, 2)), **BBOXX, start_soc=0.6)
    first = trace[:1440]
    absorbing, floating = at(first, 14.5), at(first, 13.5)
    assert first.power_w[360 : absorbing.index[0]].to_numpy() == approx(40)
    assert absorbing.current_a.is_monotonic_decreasing
    assert absorbing.current_a.iloc[-1] < 20 / 100 <= absorbing.current_a.iloc[-2]
    assert absorbing.soc.iloc[-1] == 1 and absorbing.soc.iloc[-2] < 0.99
    assert list(floating.index) == list(range(absorbing.index[-1] + 1, 1080))
    assert len(at(trace[1440:], 14.5)) > 30


def test_float_lasts_until_the_next_discharge():
    trace = trace_of(net_year(steps((40, 3 * 1440))), **BBOXX, start_soc=0.9, float_v=13.7)
    assert trace.voltage_v[600:].to_numpy() == approx(13.7)


def test_yus_vrla_cell_reaches_float_although_it_stops_storing_charge():
    trace = trace_of(net_year(DAY), **VRLA, start_soc=0.7)
    assert len(at(trace, 14.5)) > 30
    assert (trace.soc[1079], trace.voltage_v[1079]) == approx((1, 13.5))


def test_cc_cv_stops_when_the_current_tails_off():
    trace = trace_of(net_year(DAY), **BBOXX, controller="cc_cv", start_soc=0.6, tail_c_rate=0.02)
    held = at(trace, 14.5)
    assert held.current_a.iloc[-1] < 0.4 <= held.current_a.iloc[-2]
    assert trace.current_a[held.index[-1] + 1 :].max() == approx(20 / 100)
    assert (trace.current_a[1000:1080] == 0).all()


def test_cc_cv_makes_up_for_self_discharge():
    trace = trace_of(net_year(steps((40, 20 * 1440))), **BBOXX, controller="cc_cv")
    assert trace.soc.min() > 0.97


def test_lfp_is_charged_to_its_cell_limit_and_no_further():
    """Yu et al. 2018, Table 1: 3.6 V."""
    trace = trace_of(net_year(steps((400, 200))), **LFP, start_soc=0.3, absorption_v=16)
    assert trace.voltage_v.max() == approx(4 * 3.6)
    assert trace.soc.max() == approx(1, abs=1e-4) and trace.current_a[199] == 0


@pytest.mark.parametrize(
    ("settings", "volts"),
    [
        ({}, 14.5),
        ({"controller": "adaptive"}, 14.2),
        ({"compensation_v_per_k": -0.02, "absorption_v": 14.8}, 14.6),
    ],
)
def test_the_limit_moves_with_the_batterys_temperature(settings, volts):
    """Table I: no compensation in the field, and -30 mV/K in the proposed control."""
    year = net_year(DAY, temperature_c=30)
    trace = trace_of(year, **BBOXX, **settings, battery_heating_k=5, start_soc=0.6)
    assert trace.voltage_v.max() == approx(volts)


@pytest.mark.parametrize(
    ("settings", "interval"),
    [
        ({"bboxx_cycle_life_factor": 1e9}, 6),
        ({"bboxx_cycle_life_factor": 1e9, "full_charge_days": 3}, 3),
        ({"calendar": "off"}, 1),
    ],
)
def test_adaptive_waits_longer_the_more_corrosion_matters(settings, interval):
    """Eq. 13: 6 days when all loss is corrosion, and 1 when none is."""
    trace = trace_of(net_year(np.tile(DAY, 20)), **BBOXX, controller="adaptive", **settings)
    peaks_v = trace.voltage_v.to_numpy().reshape(20, 1440).max(axis=1)[2:]
    full = np.isclose(peaks_v, 14.5)
    assert set(np.diff(np.flatnonzero(full))) == {interval}
    assert peaks_v[~full] == approx(13.0)


@pytest.mark.parametrize("settings", [{"absorption_v": 13.2}, {"tail_c_rate": 0.1}])
def test_a_charge_that_stops_early_does_not_fill_the_battery(settings):
    trace = trace_of(net_year(DAY), **BBOXX, **settings, start_soc=0.6)
    assert (trace.soc.diff()[1:] <= trace.current_a[1:].clip(0) / 1200 + 1e-5).all()


def test_darkness_fills_no_battery():
    """The charging voltage of `opzs` with no current is above a hot day's limit."""
    case = BBOXX | {"main": "opzs", "controller": "adaptive", "start_soc": 0.97}
    assert trace_of(net_year(np.zeros(2880), 50), **case).soc.max() <= 0.97


def test_the_load_is_cut_at_low_voltage_until_there_is_charge():
    net_w = steps((-30, 600), (20, 60), (-5, 10))
    trace = trace_of(net_year(net_w), **BBOXX, disconnect_v=11.8, max_depth=1)
    cut = (trace.unserved_w > 0).argmax()
    assert trace.voltage_v[cut] == approx(11.8) and trace.voltage_v.min() >= 11.8 - 1e-12
    assert (trace.current_a[cut + 1 : 600] == 0).all()
    assert (trace.unserved_w[660:] == 0).all()


def test_an_overload_does_not_cut_off_a_full_battery():
    trace = trace_of(net_year(steps((-5000, 1), (-5, 10))), **BBOXX)
    assert trace.voltage_v[0] == approx(10.5) and trace.unserved_w[0] > 4000
    assert (trace.unserved_w[1:] == 0).all()


@pytest.mark.parametrize(("c_rate", "cell_v"), [(0.04, 1.75), (0.2, 1.67), (0.45, 1.65)])
def test_vrla_is_cut_off_by_its_rate(c_rate, cell_v):
    """Yu et al. 2018, Table 1. The cell is given a rest voltage that falls that far."""
    batteries = {"vrla": {"circuit": {"ocv_v": [1.5, 2.1]}}}
    year = net_year(steps((-c_rate * 20 * 6 * cell_v, 1440)))
    trace = trace_of(year, **VRLA, batteries=batteries, max_depth=1)
    assert trace.voltage_v[(trace.unserved_w > 0).argmax()] / 6 == approx(cell_v, abs=2e-3)
