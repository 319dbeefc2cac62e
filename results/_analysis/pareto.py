"""Pareto dominance."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def non_dominated(values: ArrayLike) -> NDArray[np.bool_]:
    """Which rows of an (n, k) array no other row beats, when every column is to be minimised.

    A row beats another if it is nowhere larger and somewhere smaller, so equal rows stand or
    fall together. A row with a NaN is never on the front.
    """
    points = np.asarray(values, dtype=float)
    mask = np.zeros(len(points), dtype=bool)
    if len(points) == 0:
        return mask
    rows = np.flatnonzero(~np.isnan(points).any(axis=1))
    # In lexical order a row can be beaten only by an earlier one.
    rows = rows[np.lexsort(points[rows].T[::-1])]
    sweep = _sweep_two if points.shape[1] == 2 else _sweep_many
    mask[rows[sweep(points[rows])]] = True
    return mask


def _sweep_two(points: NDArray[np.float64]) -> NDArray[np.intp]:
    starts_run = np.ones(len(points), dtype=bool)
    starts_run[1:] = (points[1:] != points[:-1]).any(axis=1)
    second = points[starts_run, 1]
    improves = np.ones(len(second), dtype=bool)
    improves[1:] = second[1:] < np.minimum.accumulate(second)[:-1]
    return np.flatnonzero(improves[np.cumsum(starts_run) - 1])


def _sweep_many(points: NDArray[np.float64]) -> NDArray[np.intp]:
    left = np.arange(len(points))
    front = [left[:0]]
    while len(left):
        rest, first = points[left], points[left[0]]
        front.append(left[(rest == first).all(axis=1)])
        left = left[(rest < first).any(axis=1)]
    return np.concatenate(front)
