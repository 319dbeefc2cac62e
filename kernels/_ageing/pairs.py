"""Yu's micro-cycles: each pairs one charge with the discharge that follows it."""

import math

from .._compile import kernel, rarely
from .model import Swing


class Pair:
    """The fields of a model's state that hold the open micro-cycle, as changes of SOC."""

    charge: float
    discharge: float


@kernel
def ends_series(swing: Swing) -> bool:
    """A swing of no length follows the last of a log, so that what is still open is counted."""
    return swing.hours == 0.0


@kernel
def closes(pair: Pair, swing: Swing) -> bool:
    if rarely(ends_series(swing)):
        return pair.charge + pair.discharge > 0.0
    return min(swing.end_soc - swing.start_soc, pair.discharge) > 0.0


@kernel
def measure(charge: float, discharge: float, end_soc: float) -> tuple[float, float]:
    """`avg` and `dev`, weighted by charge moved. Moments about the top lose no digits."""
    share = charge / (charge + discharge)
    below_top = 0.5 * (share * charge + (1.0 - share) * discharge)
    squares = share * charge * charge + (1.0 - share) * discharge * discharge
    return end_soc + discharge - below_top, math.sqrt(squares - 3.0 * below_top * below_top)


@kernel
def extend(pair: Pair, swing: Swing) -> None:
    pair.charge += max(swing.end_soc - swing.start_soc, 0.0)
    pair.discharge += max(swing.start_soc - swing.end_soc, 0.0)
