"""Cuts a study's grid into blocks. Nothing here grows with the number of cases."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from ...results._layout import Layout
from ...results._outputs import outputs_for
from .._engine.grid import distinct_simulations, effort
from .._file.axes import SAMPLE, Axis
from .._file.resolve import Resolved

_BLOCK_SECONDS = 1.0
_LONGEST_BLOCK_SECONDS = 30.0  # the most that a lost worker or Ctrl-C should cost
_SHORTEST_BLOCK_SECONDS = 0.1
_MANY_BLOCKS = 10_000  # beyond these, blocks grow: each is a file for every variable
_BLOCKS_PER_THREAD = 8  # so that the last blocks of a small study leave few threads idle
_MOST_CASES = 50_000  # in a block, which bounds a worker's memory
_WORK_PER_SAMPLE = 10  # a block's time, over the time to make the years of its sample
_PRICING_SECONDS = 1e-5  # for each case, measured with benchmarks/scaling.py

_NEW_YEARS = {"weather", "load", "seed", "tilt_deg", "azimuth_deg"}


class Plan:
    def __init__(self, study: Resolved) -> None:
        self._study = study
        self._effort = effort(study)
        self._sizes = {axis.name: len(axis) for axis in study.axes}
        splittable = [axis for axis in reversed(study.axes) if not axis.priced_only]
        self._inside_out = [axis.name for axis in sorted(splittable, key=_depth)]

    @cached_property
    def simulations(self) -> int:
        return distinct_simulations(self._study)

    def layout(self, block_sizes: Mapping[str, int]) -> Layout:
        return Layout(
            self._sizes,
            frozenset(self._sizes) - set(self._inside_out),
            self._sizes | {axis: block_sizes.get(axis, 1) for axis in self._inside_out},
            tuple(outputs_for(self._study.options)),
            max(self._study.usage["years"]),
        )

    def block_sizes(self, threads: int) -> dict[str, int]:
        """The largest box that takes a block's time, grown along the innermost axes first."""
        sizes = self._sizes | dict.fromkeys(self._inside_out, 1)
        seconds = self._block_seconds(threads, self._seconds(sizes))

        def too_large(box: Mapping[str, int]) -> bool:
            return self._seconds(box) > seconds or math.prod(box.values()) > _MOST_CASES

        for axis in self._inside_out:
            length = self._sizes[axis]
            fits = bisect.bisect(
                range(1, length + 1), False, key=lambda size, at=axis: too_large(sizes | {at: size})
            )
            pieces = math.ceil(length / max(fits, 1))
            sizes[axis] = math.ceil(length / pieces)
        return sizes

    def blocks(self, layout: Layout) -> Iterator[int]:
        """Every block, sample by sample, so that an unfinished cube can already compare designs."""
        along = dict(zip(layout.case_axes, layout.blocks_along, strict=True))
        strides = [math.prod(layout.blocks_along[at + 1 :]) for at in range(len(along))]
        steps = dict(zip(along, strides, strict=True))
        offsets = (range(0, along[a] * steps[a], steps[a]) for a in reversed(self._inside_out))
        return map(sum, itertools.product(*offsets))

    def core_seconds(self, layout: Layout) -> float:
        """Roughly how long all blocks take on one core."""
        blocks = np.prod([self._sizes[a] / layout.block_sizes[a] for a in self._sizes])
        return float(blocks) * self._seconds(layout.block_sizes)

    def _block_seconds(self, threads: int, least: float) -> float:
        total = self._seconds(self._sizes)
        usual = min(max(_BLOCK_SECONDS, total / _MANY_BLOCKS), _LONGEST_BLOCK_SECONDS)
        usual = max(usual, _WORK_PER_SAMPLE * self._effort.sample)
        shared_out = total / (threads * _BLOCKS_PER_THREAD)
        # A block pays for its profiles however small it is, so halving it stops paying here.
        return max(min(usual, shared_out), 2 * least, _SHORTEST_BLOCK_SECONDS)

    def _seconds(self, box: Mapping[str, int]) -> float:
        """Roughly how long a box of these sizes takes as one block."""
        return (
            self._effort.sample * box.get(SAMPLE, 1)
            + self._effort.supply * self._count(box, "profile")
            + self._effort.simulation * self._count(box, "profile", "bank") * self._distinct_share
            + _PRICING_SECONDS * math.prod(box.values())
        )

    def _count(self, box: Mapping[str, int], *stages: str) -> int:
        return math.prod(box[axis.name] for axis in self._study.axes if axis.stage in stages)

    @cached_property
    def _distinct_share(self) -> float:
        return self.simulations / self._count(self._sizes, "profile", "bank")


def _depth(axis: Axis) -> int:
    """An axis is the further inside, the more of the work its cases can share."""
    if axis.stage != "profile":
        return ("cost", "bank").index(axis.stage)
    return 4 if axis.name == SAMPLE else 3 if _NEW_YEARS & set(axis.columns) else 2
