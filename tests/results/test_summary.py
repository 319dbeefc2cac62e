"""Monte Carlo summaries, held to NumPy, SciPy, theory and hand counts."""

import numpy as np
import pytest
from made_cubes import made_cube
from pytest import approx
from scipy import stats

from sunspan import CubeError
from sunspan.results._analysis import slabs as _slabs
from sunspan.results._analysis.statistics import chance_error, standard_errors

SWEEP = {"main": ["lfp", "vrla"], "oversize": [1.0, 1.5, 2.0], "prices": ["2017", "2017_lfp_flat"]}


@pytest.mark.parametrize("slab_cells", [60, 10**6])
def test_statistics_are_numpys(slab_cells, monkeypatch):
    monkeypatch.setattr(_slabs, "SLAB_CELLS", slab_cells)
    cube = made_cube(SWEEP, samples=50)
    summary = cube.sunspan.summary()
    for name in ("battery_cost", "life_years"):
        values = cube[name].transpose(..., "sample").values
        expected = [values.mean(-1), *np.percentile(values, [10, 50, 90], axis=-1)]
        np.testing.assert_allclose(summary[name], np.stack(expected, -1))
        error = summary[f"{name}_error"].sel(statistic="mean")
        np.testing.assert_allclose(error, stats.sem(values, axis=-1))
    assert summary.battery_cost.units == "USD"


def test_percentiles_of_an_endless_life_are_endless():
    """By hand: of 2, 4 and twice no end, P10 is 2.6, and the median lies beyond any number."""
    cube = made_cube({"oversize": [1.0, 2.0]}, samples=4)
    cube["life_years"].loc[{"bank": "main"}] = [[2, 4, np.inf, np.inf], [np.inf] * 4]
    lives = cube.sunspan.summary("life_years").life_years.sel(bank="main")
    assert lives.values.tolist() == [[np.inf, approx(2.6), np.inf, np.inf], [np.inf] * 4]
    assert cube.sunspan.best("life_years_p10>=3", top=2).oversize.tolist() == [2]


def test_errors_are_the_spread_of_repeated_studies():
    """The standard error of a statistic is its standard deviation over repeats."""
    repeats = np.random.default_rng(0).lognormal(0, 0.3, (3000, 200))
    spread = [repeats.mean(1).std(), *np.percentile(repeats, [10, 50, 90], axis=1).std(1)]
    assert standard_errors(repeats).mean(0) == approx(spread, rel=0.1)


def test_few_samples_still_have_errors_but_one_has_none():
    assert (standard_errors(np.array([1.0, 2.0, 4.0])) > 0).all()
    assert np.isnan(standard_errors(np.array([1.0]))).all()


def test_a_chance_is_never_certain():
    """Jeffreys's posterior after k of n is Beta(k + 1/2, n - k + 1/2)."""
    assert chance_error(1.0, 20) == approx(stats.beta(20.5, 0.5).std())
    assert chance_error(0.25, 20) == approx(stats.beta(5.5, 15.5).std())


@pytest.fixture
def contest():
    """lfp wins sample 0, vrla 1 by price and 2 because lfp misses the limit, and none meets 3."""
    cube = made_cube({"main": ["lfp", "vrla"]}, samples=4)
    cube["battery_cost"][:] = [[1, 5, 1, 1], [2, 2, 9, 9]]
    cube["llp"][:] = [[0, 0, 0.02, 0.015], [0, 0, 0, 0.02]]
    return cube


@pytest.mark.parametrize("slab_cells", [4, 100])
def test_chances_are_counted_sample_by_sample(contest, slab_cells, monkeypatch):
    monkeypatch.setattr(_slabs, "SLAB_CELLS", slab_cells)
    chances = contest.sunspan.chances("llp<=0.01")
    assert chances.chance_feasible.values.tolist() == [0.5, 0.75]
    assert chances.chance_cheapest.values.tolist() == [0.25, 0.5]


def test_a_ranking_uses_means_and_carries_the_chances(contest):
    best = contest.sunspan.best("llp<=0.01", top=2)
    assert best.battery_cost.tolist() == [2, 5.5]
    assert best.chance_cheapest.tolist() == [0.25, 0.5]
    assert best.battery_cost_p50.tolist() == [1, 5.5]


def test_designs_compete_only_in_their_own_circumstances():
    chances = made_cube(SWEEP, samples=30).sunspan.chances("llp<=0.01")
    assert chances.chance_cheapest.sum(["main", "oversize"]).values == approx([1, 1])


def test_a_design_that_a_filter_rules_out_does_not_compete(contest):
    chances = contest.sunspan.chances("main==vrla").chance_cheapest
    np.testing.assert_equal(chances.values, [np.nan, 1])


def test_an_unfinished_cube_is_compared_on_the_samples_that_all_designs_have(contest):
    contest["status"][:] = [[1, 1, 1, 0], [1, 1, 0, 0]]
    with pytest.warns(UserWarning) as warned:
        assert contest.sunspan.best(top=2).battery_cost.tolist() == [2, 3]
    assert "on the 2 of 4 samples" in str(warned[-1].message)


def test_a_design_with_a_failed_sample_has_no_statistics(contest):
    contest["status"][0, 1] = 2
    with pytest.warns(UserWarning, match="1 failed"):
        means = contest.sunspan.summary("battery_cost").battery_cost.sel(statistic="mean")
        assert contest.sunspan.best(top=2).main.tolist() == ["vrla"]
    np.testing.assert_equal(means.values, [np.nan, 5.5])


def test_a_cube_without_samples_says_how_to_get_them():
    with pytest.raises(CubeError, match=r"\[monte_carlo\]"):
        made_cube(SWEEP).sunspan.summary()


def test_a_percentile_can_be_limited_and_sorted_by(contest):
    """By hand: P90 of the LLP is 0.0185 for lfp and 0.014 for vrla, and P10 of the cost 1 and 2."""
    safe = contest.sunspan.best("llp_p90<=0.015", top=2)
    assert (safe.main.item(), safe.llp_p90.item()) == ("vrla", approx(0.014))
    assert contest.sunspan.best(sort="-battery_cost_p10", top=2).battery_cost_p10.tolist() == [2, 1]
    with pytest.raises(CubeError, match="a row for each sample"):
        contest.sunspan.table("llp_p90<=0.015")
