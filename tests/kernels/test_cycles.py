"""The counter on a plain array."""

from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from sunspan.kernels._history.cycles import count_cycles


def by_depth(series):
    totals = Counter()
    for depth, _, count in zip(*count_cycles(series), strict=True):
        totals[round(depth, 9)] += count
    return totals


def test_the_astm_example():
    """ASTM E1049."""
    assert by_depth([-2, 1, -3, 5, -1, 3, -4, 4, -2]) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_rests_are_not_counted():
    assert by_depth([0.1, 0.9, 0.9, 0.1, 0.1, 0.9, 0.9, 0.1]) == {0.8: 2}


@pytest.mark.parametrize(
    ("series", "counts"), [([], {}), ([1], {}), ([1, 1], {}), ([0, 1], {1: 0.5})]
)
def test_short_series(series, counts):
    assert by_depth(series) == counts


@pytest.mark.parametrize(("place", "value"), [(0, np.nan), (2, np.nan), (4999, np.inf)])
def test_a_nan_is_refused_with_its_place(place, value):
    series = np.sin(np.arange(5000.0))
    series[place] = value
    with pytest.raises(ValueError, match=f"index {place} is {value}"):
        count_cycles(series)


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(10, 7000), st.sampled_from([3, 20, 10_000]))
def test_it_counts_what_the_rainflow_package_counts(seed, length, levels):
    """With rests and ties, and across the parts in which a long series is read."""
    rng = np.random.default_rng(seed)
    series = np.append([-1, levels], rng.integers(0, levels, length)).repeat(rng.integers(1, 4))
    ours, theirs = Counter(), Counter()
    for depth, mean, count in zip(*count_cycles(series), strict=True):
        ours[depth, mean] += count
    for depth, mean, count, _, _ in rainflow.extract_cycles(series.tolist()):
        theirs[depth, mean] += count
    assert ours == theirs


def test_a_series_that_keeps_narrowing_is_all_half_cycles():
    series = np.arange(10_000, 0, -1) * (-1.0) ** np.arange(10_000)
    depths, _, counts = count_cycles(series)
    assert (counts == 0.5).all()
    assert depths.tolist() == np.abs(np.diff(series)).tolist()
