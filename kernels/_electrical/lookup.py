"""Linear interpolation at even steps, which keeps `log` and `pow` out of the minute."""

import numpy as np

from .._compile import Floats, kernel
from .._lanes import Lanes, floor, maximum, minimum


def with_rises(*columns: Floats) -> Floats:
    """For each node but the last, each column's value and its rise to the next node."""
    parts = [part for column in columns for part in (column[:-1], np.diff(column))]
    return np.column_stack(parts)


@kernel
def locate(position: Lanes, last: float) -> tuple[Lanes, Lanes]:
    """The node at or before a position, and the way on to the next. A NaN gives node 0."""
    position = minimum(maximum(position, 0.0), last)
    node = floor(position)
    return node, position - node
