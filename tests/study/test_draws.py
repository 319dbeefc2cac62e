"""Monte Carlo draws of parameters."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

import sunspan
from sunspan.study._file.study import resolve


def drawn(name, samples=1024, seed=0, **distribution):
    tables = {
        "case": {"seed": seed},
        "monte_carlo": {"samples": samples, "draw": {name: distribution}},
    }
    return resolve(tables).axes[-1].columns[name]


@pytest.mark.parametrize(
    ("distribution", "mean", "deviation"),
    [
        ({"distribution": "uniform", "low": 2, "high": 8}, 5, 6 / 12**0.5),
        ({"distribution": "normal", "mean": 50, "sigma": 4}, 50, 4),
        ({"distribution": "triangular", "low": 0, "mode": 3, "high": 6}, 3, 6 / 24**0.5),
        ({"distribution": "lognormal", "median": 10, "sigma": 0.2}, 10.202, 2.061),
        # Cut off at 0 it is the half-normal, with mean sqrt(2 / pi) and variance 1 - 2 / pi.
        ({"distribution": "normal", "mean": 0, "sigma": 1}, 0.7979, 0.6028),
    ],
)
def test_a_draw_has_its_distributions_moments(distribution, mean, deviation):
    values = drawn("pv_wp", **distribution)
    assert values.mean() == approx(mean, rel=1e-3)
    assert values.std() == approx(deviation, rel=1e-2)


def test_a_draw_stays_within_its_parameters_range_and_piles_up_at_no_bound():
    values = drawn("lfp_efficiency", distribution="normal", mean=0.95, sigma=0.1)
    assert values.max() < 1
    assert len(set(values)) == len(values)
    assert set(drawn("years", distribution="uniform", low=1, high=3)) == {1, 2, 3}


def test_sixteen_samples_put_one_in_each_sixteenth():
    values = drawn("pv_wp", 16, distribution="uniform", low=0, high=16)
    assert sorted(values.astype(int)) == list(range(16))


def test_a_sample_depends_on_the_seed_and_its_number_alone():
    uniform = {"distribution": "uniform", "low": 0, "high": 1}
    assert_array_equal(drawn("pv_wp", 10, **uniform), drawn("pv_wp", 100, **uniform)[:10])
    assert not np.isin(drawn("pv_wp", 10, seed=1, **uniform), drawn("pv_wp", 10, **uniform)).any()


def test_simulate_gives_one_sample_of_a_cube():
    draw = {"lfp_price_factor": {"distribution": "uniform", "low": 0.5, "high": 2}}
    study = {"case": {"years": 2}, "monte_carlo": {"samples": 3, "vary": ["load"], "draw": draw}}
    cube, alone = sunspan.run(study), sunspan.simulate(study, sample=2)
    assert len(set(cube.dumped_share.values)) == 3
    assert cube.lcoe.sel(sample=2) == alone.lcoe
    assert sunspan.simulate(study, sample=2, lfp_price_factor=1).upfront_cost == approx(0.4 * 273)
