import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sunspan.results._analysis.pareto import non_dominated

SHAPES = st.tuples(st.integers(0, 25), st.integers(1, 4))
VALUES = st.sampled_from([0.0, 1.0, 2.0, 3.0, np.inf, -np.inf, np.nan])


@given(arrays(float, SHAPES, elements=VALUES))
def test_the_front_is_what_the_definition_gives(points):
    expected = [
        not np.isnan(point).any()
        and not any((other <= point).all() and (other < point).any() for other in points)
        for point in points
    ]
    assert non_dominated(points).tolist() == expected
