"""Power management between two banks, and the tally of what neither could take or give."""

from ._bank import Bank, limit_wh, move, room_wh
from ._compile import kernel, record
from ._year import OUTAGE_WH


class Case:
    """What belongs to a case as a whole."""

    # Set before the run. `priority` is `peak_split` with no threshold.
    threshold_wh: float  # in one minute, the most that is offered to the main bank first
    threshold_kind: int  # equal for equal thresholds
    # This year.
    unserved_wh: float
    outage_minutes: int
    # Over the life.
    dumped_wh: float
    outage_start: int  # of the latest outage, in minutes from the start of the life
    outage_stop: int
    longest_outage_minutes: int


CASE = record(Case)


@kernel
def share(
    total_wh: float, first_wh: float, main_room_wh: float, secondary_room_wh: float
) -> tuple[float, float, float]:
    """Split a surplus or deficit into the main bank's part, the secondary's, and what is left.

    The main bank is offered `first_wh`, the secondary the rest, and the main what then remains.
    This holds for a whole stretch as it does for a minute: once a bank is at its bound the other
    is offered everything, so the order in which the minutes come does not change the sums.
    """
    main_wh = min(first_wh, main_room_wh)
    rest_wh = total_wh - main_wh
    secondary_wh = min(rest_wh, secondary_room_wh)
    offered_wh = main_wh + (rest_wh - secondary_wh)
    main_wh = min(offered_wh, main_room_wh)
    return main_wh, secondary_wh, offered_wh - main_wh


@kernel
def step_minute(
    case: Case, main: Bank, secondary: Bank, charging: bool, total_wh: float, clock: int
) -> tuple[float, float, float]:
    """Dispatch the minute that starts at `clock`. Returns the parts, as `share` does."""
    main_room, secondary_room = room_wh(main, charging), room_wh(secondary, charging)
    main_wh, secondary_wh, left_wh = share(
        total_wh,
        min(total_wh, case.threshold_wh),
        min(main_room, limit_wh(main, charging)),
        min(secondary_room, limit_wh(secondary, charging)),
    )
    move(main, charging, main_wh, main_room)
    move(secondary, charging, secondary_wh, secondary_room)
    tally_minute(case, charging, left_wh, clock)
    return main_wh, secondary_wh, left_wh


@kernel
def tally_minute(case: Case, charging: bool, left_wh: float, clock: int) -> None:
    if charging:
        case.dumped_wh += left_wh
    else:
        case.unserved_wh += left_wh
        if left_wh > OUTAGE_WH:
            tally_outage(case, clock, clock + 1)


@kernel
def tally_outage(case: Case, start: int, stop: int) -> None:
    if start != case.outage_stop:
        case.outage_start = start
    case.outage_stop = stop
    case.outage_minutes += stop - start
    case.longest_outage_minutes = max(case.longest_outage_minutes, stop - case.outage_start)
