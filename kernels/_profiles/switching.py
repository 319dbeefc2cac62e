"""Appliances switched on and off, added up into a year of minutes."""

from .._compile import Floats, entry, kernel
from .spreading import YEAR_MINUTES, Integers


@kernel
def add_power(load_w: Floats, start: int, end: int, power_w: float) -> None:
    """Minutes past the end of the year go to its start."""
    within = load_w[start:end]
    for minute in range(len(within)):
        within[minute] += power_w
    for minute in range(max(start, YEAR_MINUTES), end):
        load_w[minute - YEAR_MINUTES] += power_w


@entry
def add_uses(
    starts: Integers,
    ends: Integers,
    phases: Integers,
    power_w: float,
    on_minutes: int,
    cycle_minutes: int,
    load_w: Floats,
) -> None:
    """Add `power_w` during each use, for the first `on_minutes` of every `cycle_minutes`.

    A use begins `phases` minutes into a cycle.
    """
    for use in range(len(starts)):
        for cycle_start in range(starts[use] - phases[use], ends[use], cycle_minutes):
            start, end = max(cycle_start, starts[use]), min(cycle_start + on_minutes, ends[use])
            if start < end:
                add_power(load_w, start, end, power_w)
