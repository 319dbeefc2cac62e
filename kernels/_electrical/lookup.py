"""Linear interpolation at even steps, which keeps `exp` and `pow` out of the minute."""

import numpy as np

from .._compile import kernel, multiply_add

_LEAST_POWER, _MOST_POWER, _STEPS_IN_ONE = -30.0, 10.0, 32.0
_EXPONENTIALS = np.exp(np.arange(_LEAST_POWER, _MOST_POWER + 1.0, 1.0 / _STEPS_IN_ONE))


@kernel
def locate(position: float, last: float) -> tuple[int, float]:
    """The node at or before a position, and the way on to the next. A NaN gives node 0.

    The table needs one node beyond `last`.
    """
    position = position if position > 0.0 else 0.0
    position = position if position < last else last
    return int(position), position - np.floor(position)


@kernel
def unsigned(index: int) -> int:
    """An index that Numba need not test for being negative."""
    return np.uint64(index)  # pyright: ignore[reportReturnType]


@kernel
def between(low: float, high: float, way: float) -> float:
    return multiply_add(high - low, way, low)


@kernel
def quick_exp(power: float) -> float:
    """Within 0.013 % for powers from -30 to 10, and held beyond them."""
    span = (_MOST_POWER - _LEAST_POWER) * _STEPS_IN_ONE
    node, way = locate((power - _LEAST_POWER) * _STEPS_IN_ONE, span)
    return between(_EXPONENTIALS[unsigned(node)], _EXPONENTIALS[unsigned(node + 1)], way)
