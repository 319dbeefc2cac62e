"""Linear interpolation at even steps, which keeps `log` and `pow` out of the minute."""

import numpy as np

from .._compile import Floats, kernel
from .._lanes import Lanes, floor, maximum, minimum, multiply_add


def as_lines(steps_per_unit: float, *columns: Floats) -> Floats:
    """A flat row for each step from 0: each column's line through it, as intercept and slope."""
    values = np.stack(columns, axis=-1)
    slopes = np.diff(values, axis=0) * steps_per_unit
    starts = np.arange(len(slopes))[:, None] / steps_per_unit
    return np.stack([values[:-1] - slopes * starts, slopes], axis=-1).ravel()


@kernel
def row_at(x: Lanes, steps_per_unit: float, first: Lanes, steps: int) -> Lanes:
    """For `look_up`, among lines that start at row `first`. The row after `steps` serves beyond."""
    return minimum(maximum(multiply_add(x, steps_per_unit, first), first), first + steps)


@kernel
def locate(position: Lanes, last: float) -> tuple[Lanes, Lanes]:
    """The node at or before a position, and the way on to the next. A NaN gives node 0."""
    position = minimum(maximum(position, 0.0), last)
    node = floor(position)
    return node, position - node
