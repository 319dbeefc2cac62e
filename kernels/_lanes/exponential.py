"""e to a power, from arithmetic alone: the C library's takes one lane at a time."""

import math
from typing import Any

from llvmlite import ir
from numba.core import types

from .._compile import kernel
from .values import Lanes, maximum, minimum, multiply_add
from .vector_type import each_lane

_ROUNDER = 1.5 * 2.0**52  # added to a float, it leaves the nearest whole number in the last bits
_LN_2, _LN_2_REST = math.log(2.0), 2.3190468138462996e-17
_TAYLOR = tuple(1.0 / math.factorial(order) for order in range(12, -1, -1))
# Derived: (2^x - 1) / x, with the least largest relative error of 2^x for x from -0.5 to 0.5.
_FITTED = (0.00958285, 0.05590642, 0.24024099, 0.69312419)


def _two_to(rounded: Lanes) -> Lanes:
    """2 to the power `rounded - _ROUNDER`."""
    return 2.0 ** (rounded - _ROUNDER)


def _build_two_to(builder: Any, rounded: Any) -> Any:
    whole: Any = ir.IntType(64)
    if isinstance(rounded.type, ir.VectorType):
        whole = ir.VectorType(whole, rounded.type.count)
    exponent = builder.add(builder.bitcast(rounded, whole), whole(1023))
    return builder.bitcast(builder.shl(exponent, whole(52)), rounded.type)


each_lane(_two_to, _build_two_to, [types.float64])


@kernel
def exp(power: Lanes) -> Lanes:
    """Within 1e-15, for powers from -700 to 700, and held beyond them."""
    power = minimum(maximum(power, -700.0), 700.0)
    rounded = multiply_add(power, 1.0 / _LN_2, _ROUNDER)
    halvings = _ROUNDER - rounded
    rest = multiply_add(halvings, _LN_2_REST, multiply_add(halvings, _LN_2, power))
    series = 0.0
    for coefficient in _TAYLOR:
        series = multiply_add(series, rest, coefficient)
    return _two_to(rounded) * series


@kernel
def quick_exp(power: Lanes) -> Lanes:
    """Within 4e-6, for powers from -700 to 10, and held beyond them.

    The cap keeps weights finite, and an absurd voltage from gassing a cell empty in a minute.
    """
    doublings = minimum(maximum(power, -700.0), 10.0) * (1.0 / _LN_2)
    rounded = doublings + _ROUNDER
    x = doublings - (rounded - _ROUNDER)
    series = multiply_add(multiply_add(_FITTED[0], x, _FITTED[1]), x, _FITTED[2])
    return _two_to(rounded) * multiply_add(multiply_add(series, x, _FITTED[3]), x, 1.0)
