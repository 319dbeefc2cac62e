"""The rainflow cycles of a whole series (ASTM E1049), with the residue as half cycles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compile import Floats, entry, kernel, read_only

_PART = 2048  # values whose reversals are found at a time, so that they stay in the cache


class Cycles(NamedTuple):
    depths: Floats
    means: Floats
    counts: Floats  # 1 or 0.5


def count_cycles(series: ArrayLike) -> Cycles:
    """A value that is not finite raises `ValueError`, since it may hide a cycle."""
    values = read_only(np.ravel(series))
    # Only the pages that are written to cost anything.
    stack, depths, means = (np.empty(len(values) + 1) for _ in range(3))
    whole, halves = _count(values, np.empty(_PART + 1), stack, depths, means)
    if whole < 0:
        place = int(np.argmin(np.isfinite(values)))
        raise ValueError(f"the value at index {place} is {values[place]}. Mend it or remove it.")
    counts = np.ones(whole + halves)
    counts[whole:] = 0.5
    return Cycles(depths[: len(counts)], means[: len(counts)], counts)


@kernel
def _reversals(values: Floats, last: float, heading: int, found: Floats) -> tuple[int, int]:
    """The points at which the series turns. Noise would defeat a branch, so there is none."""
    count = 0
    for index in range(len(values)):
        value = values[index]
        sign = int(value > last) - int(value < last)
        found[np.uint64(count)] = last
        count += sign * heading < 0
        heading = sign | (heading & ((sign & 1) - 1))  # a rest keeps the heading
        last = value
    return count, heading


@kernel
def _push(
    point: float, stack: Floats, size: int, depths: Floats, means: Floats, whole: int
) -> tuple[int, int]:
    """A range that lies within the ranges on both sides of it is a whole cycle."""
    while size >= 3:
        near, far = stack[np.uint64(size - 1)], stack[np.uint64(size - 2)]
        depth = abs(near - far)
        if depth > min(abs(point - near), abs(far - stack[np.uint64(size - 3)])):
            break
        depths[np.uint64(whole)], means[np.uint64(whole)] = depth, 0.5 * (near + far)
        whole += 1
        size -= 2
    stack[np.uint64(size)] = point
    return size + 1, whole


@kernel
def _all_finite(values: Floats) -> bool:
    faults = 0
    for index in range(len(values)):
        faults += not abs(values[index]) < np.inf
    return faults == 0


@entry
def _count(
    values: Floats, found: Floats, stack: Floats, depths: Floats, means: Floats
) -> tuple[int, int]:
    """Returns how many whole cycles and half cycles there are, or -1 for a bad value."""
    if len(values) == 0:
        return 0, 0
    stack[0], size, whole, heading = values[0], 1, 0, 0
    for start in range(0, len(values), _PART):
        part = values[start : start + _PART]
        if not _all_finite(part):
            return -1, 0
        count, heading = _reversals(part, values[max(start - 1, 0)], heading, found)
        for index in range(count):
            size, whole = _push(found[index], stack, size, depths, means, whole)
    if heading != 0:
        size, whole = _push(values[-1], stack, size, depths, means, whole)
    for index in range(size - 1):
        depths[whole + index] = abs(stack[index + 1] - stack[index])
        means[whole + index] = 0.5 * (stack[index + 1] + stack[index])
    return whole, size - 1
