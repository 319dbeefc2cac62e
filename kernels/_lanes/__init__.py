"""Several cases at once, one in each lane of a vector.

A kernel that is written with these functions in place of `if`, `min` and `max` reads as if it
were for one case, and compiles for one case or for many. Each lane gets the very bits that it
would get alone, on any processor, since every operation here rounds as IEEE 754 says.

`if any_lane(mask):` may only skip work that would change no lane.
"""

from .exponential import exp, quick_exp
from .memory import load, look_up, prefetch, store
from .records import copy_of, put, restore, take
from .values import (
    WIDE,
    Lanes,
    Mask,
    any_lane,
    floor,
    lane,
    lane_numbers,
    largest,
    maximum,
    minimum,
    multiply_add,
    rarely,
    smallest,
    sqrt,
    total,
    where,
    with_lane,
)
from .vector_type import has_avx512

__all__ = [
    "WIDE",
    "Lanes",
    "Mask",
    "any_lane",
    "copy_of",
    "exp",
    "floor",
    "has_avx512",
    "lane",
    "lane_numbers",
    "largest",
    "load",
    "look_up",
    "maximum",
    "minimum",
    "multiply_add",
    "prefetch",
    "put",
    "quick_exp",
    "rarely",
    "restore",
    "smallest",
    "sqrt",
    "store",
    "take",
    "total",
    "where",
    "with_lane",
]
