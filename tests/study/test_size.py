"""Sizing, against sweeps in steps of 1 Wh and against curves whose answer is known."""

import math
from pathlib import Path

import distributed
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from repeats import repeat
from small_searches import PRICES, same, written

import sunspan
from sunspan.cluster import _roll
from sunspan.cluster._local import embedded_cluster
from sunspan.study._smallest import explore


def first_meeting(curve, target, largest):
    tried = explore(lambda sizes: [curve(size) for size in sizes], target, largest)
    return next((size for size, value in tried.items() if value <= target), None), tried


@given(st.integers(0, 100_000), st.integers(1, 100_000))
def test_a_step_is_found_exactly(at, largest):
    found, tried = first_meeting(lambda size: float(size < at), 0.0, largest)
    assert found == (at if at <= largest else None)
    assert len(tried) < 100


@given(st.floats(3, 40), st.floats(0.002, 0.05))
def test_the_first_dip_of_a_rippling_curve_is_found(period, target):
    def curve(size):
        return 0.3 * math.exp(-size / 150) * (1 + 0.05 * math.sin(size * math.tau / period))

    expected = next(size for size in range(5000) if curve(size) <= target)
    assert first_meeting(curve, target, 5000)[0] == expected


@pytest.mark.parametrize(
    "case", [repeat({"years": 1, "ageing": "none"}), {"years": 6, "main": "nicd", "pv_wp": 70}]
)
def test_size_agrees_with_a_sweep_of_every_whole_size(case):
    sweep = {"battery_wh": {"start": 0, "stop": 900, "step": 1}}
    llp = sunspan.run({"case": case, "sweep": sweep}, progress=False).llp
    for target in (0.1, float(llp[450]), float(llp[800])):
        found = sunspan.size(llp=target, **case)
        assert found.battery_wh == llp.battery_wh[llp <= target][0]
    alone = dict(sunspan.simulate(battery_wh=found.battery_wh, **case))
    assert same(found.outputs | {"status": 1}, alone)


def test_sizing_for_a_percentile_of_the_samples():
    study = {"case": {"years": 1}, "monte_carlo": {"samples": 8, "draw": PRICES}}
    found = sunspan.size(study, llp=0.01, statistic="p90")
    sweep = {"battery_wh": [found.battery_wh - 1, found.battery_wh]}
    below, at = sunspan.run(study | {"sweep": sweep}, progress=False).llp.values
    assert np.quantile(below, 0.9) > 0.01 >= np.quantile(at, 0.9)
    assert any("[monte_carlo] is not used" in note for note in sunspan.size(study, llp=0.01).notes)


def test_too_small_a_pv_is_named(cli):
    found = cli("size", "--llp", "0.004", "--set", "pv_wp=20", "--set", "years=2", "--json").json
    assert found["battery_wh"] is None
    assert "The PV is too small" in found["reason"]
    assert "Raise --max-wh" in sunspan.size(llp=0.004, years=1, max_wh=50).reason


def test_a_size_that_lives_on_its_first_charge_is_doubted():
    found = sunspan.size(llp=0.004, years=1, pv_wp=0, max_wh=1e6)
    assert any("first charge" in note for note in found.notes)


def test_without_progress_a_wait_for_workers_is_not_told(monkeypatch, capsys):
    monkeypatch.setattr(_roll, "_PATIENCE_S", -1)
    study = {"case": {"years": 1}, "cluster": {"wait_s": 0.1}}
    with (
        embedded_cluster(0) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        pytest.raises(sunspan.ClusterError, match="no worker"),
    ):
        sunspan.size(study, client, llp=0.01, progress=False)
    assert "Waiting" not in capsys.readouterr().err


def test_no_load_needs_no_battery():
    found = sunspan.size(llp=0, years=1, load_scale=0)
    assert found.battery_wh == 0
    assert found.plot().data[2].x == (0,)


def test_the_command_prints_draws_and_tells_of_a_sweep(cli):
    path = written({"case": {"years": 1}, "sweep": {"main": ["vrla"]}}, Path("s.toml"))
    finished = cli("size", path, "--llp", "0.01", "--json", "--plot", "curve.html")
    found = finished.json
    assert found["llp"] <= 0.01
    assert found["curve"]["llp"][found["curve"]["battery_wh"].index(found["battery_wh"] - 1)] > 0.01
    assert (
        '[sweep] is not used by sizing. From [case] or the defaults, it takes main = "lfp"'
        in finished.err
    )
    assert "Smallest battery" in Path("curve.html").read_text(encoding="utf-8")
    assert f"is {found['battery_wh']:,.0f}." in cli("size", path, "--llp", "0.01").out
    assert "exists" in cli("size", path, "--llp", "0.01", "--plot", "curve.html").err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--llp", "4"], "Write 4 % as 0.04"),
        (["--llp", "nan"], "--llp: found NaN"),
        (["--llp", "0.1", "--max-wh", "0"], "--max-wh: found 0"),
        (["--llp", "0.1", "--set", "battery_wh=5"], "what sizing finds"),
        (["--llp", "0.1", "--set", "workers=5"], "unknown parameter"),
        (["--llp", "0.1", "--statistic", "p90"], "no [monte_carlo]"),
        (["--llp", "0.1", "--set", "max_soc=0.1", "--set", "years=1"], "max_soc is not above"),
    ],
)
def test_bad_options_are_refused(cli, options, words):
    finished = cli("size", *options)
    assert finished.code == 2
    assert words in finished.err
