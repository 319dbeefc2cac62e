"""Numbers for each stretch that several cases share, worked out once for each kind of case."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._ageing.model import AgeingModel
from ._compile import Floats, inner, kernel, named
from ._dispatch import Case
from ._life import Life, calendar_hours
from ._year import Stretches

_SLOTS = 16  # a power of two


class Memo(NamedTuple):
    """Holds a few kinds at a time, so its size does not grow with the batch."""

    kinds: NDArray[np.int64]  # what each slot holds
    values: Floats  # by slot, stretch and quantity


class Memos(NamedTuple):
    first_wh: Memo  # the part of the stretch under the case's threshold
    main_warmth: Memo  # the ageing model's heat, and the calendar hours
    secondary_warmth: Memo


def memos_for(stretches: Stretches) -> Memos:
    def memo(quantities: int) -> Memo:
        return Memo(np.full(_SLOTS, -1), np.empty((_SLOTS, len(stretches.each), quantities)))

    return Memos(memo(1), memo(2), memo(2))


@kernel
def _slot(kind: int) -> int:
    return kind & (_SLOTS - 1)


@kernel
def clash(kind: int, other_kind: int) -> bool:
    """Whether a memo cannot hold both at once."""
    return kind != other_kind and _slot(kind) == _slot(other_kind)


@kernel
def recall(memo: Memo, kind: int, stretch: int, quantity: int) -> float:
    return memo.values[_slot(kind), stretch, quantity]


@kernel
def _claim(memo: Memo, kind: int) -> bool:
    """Give `kind` its slot. Returns whether its values have yet to be worked out."""
    missing = memo.kinds[_slot(kind)] != kind
    memo.kinds[_slot(kind)] = kind
    return missing


@inner
def note_threshold(memo: Memo, case: Case, stretches: Stretches) -> None:
    if not _claim(memo, case.threshold_kind):
        return
    for index in range(len(stretches.each)):
        stretch = stretches.each[index]
        above_wh = before_wh = 0.0
        if stretch.peak_wh > case.threshold_wh:
            for minute in range(stretch.start, stretch.stop):
                running_wh = stretches.running_wh[minute]
                above_wh += max(running_wh - before_wh - case.threshold_wh, 0.0)
                before_wh = running_wh
        under_wh = max(stretch.total_wh - above_wh, 0.0) if case.threshold_wh else 0.0
        memo.values[_slot(case.threshold_kind), index, 0] = under_wh


@functools.cache
def warmth_noter(model: AgeingModel) -> Callable[[Memo, Life, Stretches], None]:
    heat = model.heat

    @inner
    @named(model.name)
    def note_warmth(memo: Memo, life: Life, stretches: Stretches) -> None:
        bank = life.bank
        if not _claim(memo, bank.warmth):
            return
        slot = _slot(bank.warmth)
        for index in range(len(stretches.each)):
            stretch = stretches.each[index]
            memo.values[slot, index, 0] = heat(life.table, stretch.temperature_c + bank.heating_k)
            memo.values[slot, index, 1] = calendar_hours(bank, stretch.temperature_c, stretch.hours)

    return note_warmth
