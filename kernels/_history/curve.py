"""A battery's cycle life at any depth and temperature, outside a simulation."""

import numpy as np
from numpy.typing import ArrayLike

from .._ageing.cycle_life import (
    CurveReader,
    cycle_damage,
    open_table,
    place_among_curves,
    tabulate_curves,
)
from .._ageing.model import Datasheet
from .._ageing.rainflow_mean import lowered
from .._compile import Floats, Records, entry, read_only, record


class _Reader(CurveReader):
    place: float  # without a field of its own, Numba takes each model's state for a kind of this


def cycle_life(
    datasheet: Datasheet,
    depth: ArrayLike,
    temperature_c: float,
    top: ArrayLike = 1.0,
    mean_soc_factor: float = 1.0,
) -> Floats:
    """N for depths above 0. Cycles whose `top` is below 1 get the correction of `rainflow_mean`."""
    depths, tops = np.broadcast_arrays(depth, top)
    cycles = np.empty(depths.size)
    _look_up(
        np.zeros(1, record(_Reader)),
        tabulate_curves(datasheet),
        read_only(depths.ravel()),
        read_only(tops.ravel()),
        float(temperature_c),
        float(mean_soc_factor),
        cycles,
    )
    return cycles.reshape(depths.shape)


@entry
def _look_up(
    readers: Records,
    table: Floats,
    depths: Floats,
    tops: Floats,
    temperature_c: float,
    factor: float,
    cycles: Floats,
) -> None:
    reader = readers[0]
    open_table(reader, table)
    reader.place = place_among_curves(table, temperature_c)
    deepest = cycle_damage(reader, table, 1.0, reader.place)
    for index in range(len(depths)):
        from_full = cycle_damage(reader, table, depths[index], reader.place)
        cycles[index] = 1.0 / lowered(from_full, deepest, tops[index], depths[index], factor)
