"""The fast kernel is held to the plain one, and the plain one to the laws that it must keep."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from systems import DAY, banks, by_minute, by_stretch, random_year

from sunspan.kernels._year import cut, make_year

CASES = 70  # more than the lanes, with more kinds than the memos hold
seeds = st.integers(0, 2**32)


def random_banks(rng, shallow_cycles, may_be_absent):
    nominal_wh = rng.uniform(20, 400, CASES) * (rng.random(CASES) > 0.25 * may_be_absent)
    min_soc, max_soc = rng.uniform(0, 0.5, CASES), rng.choice([1.0, 0.9], CASES)

    def limits():
        return np.where(rng.random(CASES) < 0.2, rng.uniform(0.1, 1.5, CASES), np.inf)

    return banks(
        nominal_wh,
        shallow_cycles,
        one_way_efficiency=rng.uniform(0.8, 1, CASES),
        min_soc=min_soc,
        max_soc=max_soc,
        soc=rng.uniform(min_soc, max_soc),
        charge_limit_wh=limits(),
        discharge_limit_wh=limits(),
        heating_k=rng.uniform(0, 10, CASES),
        calendar_per_hour=rng.uniform(0, 2e-3, CASES),
        calendar_doublings_per_k=rng.choice([0, 0.1], CASES),
        calendar_adds=rng.random(CASES) < 0.5,
    )


def random_batch(seed, shallow_cycles="throughput"):
    rng = np.random.default_rng(seed)
    thresholds = np.where(rng.random(CASES) < 0.4, np.inf, rng.uniform(-0.1, 1, CASES).clip(0))
    main, secondary = (random_banks(rng, shallow_cycles, absent) for absent in (False, True))
    return rng, (thresholds, main, secondary)


@settings(max_examples=15)
@given(seeds, st.sampled_from(["throughput", "constant"]), st.sampled_from([0.0, 0.85]))
def test_the_fast_kernel_equals_the_minute_kernel(seed, shallow_cycles, round_trip):
    rng, batch = random_batch(seed, shallow_cycles)
    year = random_year(rng, round_trip=round_trip)
    fast, (plain, _) = by_stretch(*batch, year, 3).run, by_minute(*batch, year, 3)
    plain = plain.run

    assert plain.main.banks["replacements"].any()
    assert_array_equal(fast.outage_minutes, plain.outage_minutes)
    assert_array_equal(fast.cases["longest_outage_minutes"], plain.cases["longest_outage_minutes"])
    assert_allclose(fast.unserved_wh, plain.unserved_wh, rtol=1e-9, atol=1e-8)
    assert_allclose(fast.cases["dumped_wh"], plain.cases["dumped_wh"], rtol=1e-9, atol=1e-8)
    for ours, theirs in ((fast.main, plain.main), (fast.secondary, plain.secondary)):
        assert_array_equal(ours.replaced_at, theirs.replaced_at)
        assert_allclose(ours.damage_by_year, theirs.damage_by_year, rtol=1e-9, atol=1e-12)
        for name in ("soc", "charged_wh", "delivered_wh", "calendar_damage"):
            assert_allclose(ours.banks[name], theirs.banks[name], rtol=1e-9, atol=1e-10)


@settings(max_examples=10)
@given(seeds)
def test_a_case_does_not_depend_on_its_neighbours(seed):
    rng, (thresholds, main, secondary) = random_batch(seed)
    year, case = random_year(rng), rng.integers(CASES)

    def alone(side):
        columns = {name: np.broadcast_to(v, CASES)[case] for name, v in side.columns.items()}
        return banks(columns.pop("nominal_wh"), **columns)

    together = by_stretch(thresholds, main, secondary, year, 2).run
    single = by_stretch(thresholds[case], alone(main), alone(secondary), year, 2).run
    assert_array_equal(single.unserved_wh[0], together.unserved_wh[case])
    assert_array_equal(single.main.damage_by_year[0], together.main.damage_by_year[case])
    assert_array_equal(single.secondary.damage_by_year[0], together.secondary.damage_by_year[case])


@settings(max_examples=10)
@given(seeds, st.booleans())
def test_energy_is_conserved_and_soc_stays_in_bounds(seed, through):
    """Supply + unserved = demand + dumped + losses + what the flows add to the store."""
    rng, (thresholds, main, secondary) = random_batch(seed)
    main.columns["one_way_efficiency"] = np.full(CASES, 0.9)
    year = random_year(rng, round_trip=0.81 * through)
    batch, trace = by_minute(thresholds, main, secondary, year)

    balance = (trace["supply_w"] + trace["unserved_w"] - trace["demand_w"] - trace["dumped_w"]) / 60
    balance = balance.sum(axis=1)
    for prefix, given_side, side in zip(
        ("", "secondary_"), (main, secondary), batch.sides, strict=True
    ):
        soc = np.column_stack([given_side.columns["soc"], trace[f"{prefix}soc"]])
        capacity = np.column_stack([side.banks["nominal_wh"], trace[f"{prefix}capacity_wh"]])
        stored = (np.diff(soc) * capacity[:, :-1]).sum(axis=1)
        one_way = side.banks["one_way_efficiency"]
        losses = side.banks["charged_wh"] * (1 - one_way)
        losses += side.banks["delivered_wh"] * (1 / one_way - 1)
        balance -= stored + losses
        assert (soc >= side.banks["min_soc"][:, None]).all()
        assert (soc <= side.banks["max_soc"][:, None]).all()
        power_wh = trace[f"{prefix}power_w"] / 60
        assert (power_wh <= side.banks["charge_limit_wh"][:, None] + 1e-12).all()
        assert (-power_wh <= side.banks["discharge_limit_wh"][:, None] + 1e-12).all()
    assert_allclose(balance, 0, atol=1e-8)


@settings(max_examples=5)
@given(seeds)
def test_capacity_rises_only_at_a_replacement(seed):
    rng, batch = random_batch(seed)
    batch, trace = by_minute(*batch, random_year(rng), 2)
    rises = np.diff(trace["capacity_wh"]) > 0
    assert_array_equal(rises.sum(axis=1), batch.run.main.banks["replacements"])


def night(load_w):
    load_w = np.concatenate([load_w, np.zeros(DAY - len(load_w))])
    return make_year(np.zeros(DAY), load_w, np.full(DAY, 25.0))


def lossless(nominal_wh, **columns):
    return banks(nominal_wh, one_way_efficiency=1.0, min_soc=0.0, ages=False, **columns)


@pytest.mark.parametrize(
    ("threshold_wh", "main_wh", "secondary_wh", "expected"),
    [
        (np.inf, 100, 100, (60, 0)),  # priority: the main bank takes all
        (np.inf, 45, 100, (45, 15)),
        (0.5, 100, 100, (30, 30)),  # peak_split at 30 W
        (0.5, 100, 10, (50, 10)),  # what the secondary cannot take goes back
        (0.5, 20, 100, (20, 40)),
        (0.0, 100, 100, (0, 60)),
    ],
)
def test_an_hour_of_60_w_is_shared_as_by_hand(threshold_wh, main_wh, secondary_wh, expected):
    given = threshold_wh, lossless(main_wh), lossless(secondary_wh), night(np.full(60, 60.0))
    for batch in (by_stretch(*given), by_minute(*given)[0]):
        assert [side.banks["delivered_wh"][0] for side in batch.sides] == pytest.approx(expected)


def test_a_power_limit_leaves_load_unserved_with_charge_in_hand():
    """30 W of the 60 W for an hour."""
    run = by_stretch(
        np.inf, lossless(100, discharge_limit_wh=0.5), lossless(0), night(np.full(60, 60.0))
    ).run
    assert (run.unserved_wh[0, 0], run.outage_minutes[0, 0]) == (30, 60)


def test_a_minute_that_lacks_next_to_nothing_is_no_outage():
    run = by_stretch(np.inf, lossless(0), lossless(0), night([60, 1e-9, 60, 60])).run
    assert (run.outage_minutes[0, 0], run.cases["longest_outage_minutes"][0]) == (3, 2)


def test_an_outage_runs_on_through_midnight_and_the_new_year():
    run = by_stretch(np.inf, lossless(24), lossless(0), night(np.full(DAY, 2.0)), years=3).run
    assert run.cases["longest_outage_minutes"][0] == 3 * DAY - 720


def test_stretches_end_at_a_change_of_sign_and_at_midnight():
    pv = np.tile(np.repeat([0.0, 2.0, 1.0, 0.0], 360), 2)
    stretches = cut(make_year(pv, np.ones(2 * DAY), np.zeros(2 * DAY))).each
    assert stretches["stop"].tolist() == [360, 1080, 1440, 1800, 2520, 2880]
    assert stretches["total_wh"] == pytest.approx(6)


def test_a_year_that_flickers_every_minute_is_cut_whole():
    minutes = 20 * DAY
    flicker = make_year(np.tile([0.0, 2.0], minutes // 2), np.ones(minutes), np.zeros(minutes))
    assert_array_equal(cut(flicker).each["start"], np.arange(minutes))
