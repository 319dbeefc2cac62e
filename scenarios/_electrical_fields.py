"""The part of a battery's datasheet that says how it takes and gives power."""

from ._fields import number
from ._tables import Table


class ElectricalFields(Table):
    efficiency: float = number(..., "", "round-trip efficiency", ge=0.1, le=1)
    max_charge_c_rate: float | None = number(
        None, "1/h", "most power taken, over the nominal size", gt=0, le=1e6
    )
    max_discharge_c_rate: float | None = number(
        None, "1/h", "most power given, over the nominal size", gt=0, le=1e6
    )
    max_depth: float | None = number(None, "", "its own `max_depth`", gt=0, le=1)
    max_soc: float | None = number(None, "", "its own `max_soc`", gt=0, le=1)
