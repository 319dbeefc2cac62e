"""`weighted`: `rainflow` for lead-acid, with each rise in damage times the sulphation factor."""

import dataclasses

from .._compile import Floats, Records, kernel, named, record
from .._lanes import Lanes
from . import rainflow
from .broken_line import tabulate_with_line
from .model import AgeingModel, Datasheet, Swing, UnsuitableBattery
from .sulphation import SinceFull, sulphation_in

_NOTED_HOURS = 30 * 24


class State(rainflow.State, SinceFull):
    pass


def _tabulate(datasheet: Datasheet) -> Floats:
    if datasheet.get("chemistry") != "lead_acid":
        raise UnsuitableBattery(
            'only lead sulphates. Choose ageing = "auto", or set chemistry = "lead_acid".'
        )
    return tabulate_with_line(datasheet)


def _notes(datasheet: Datasheet, states: Records, hottest_c: float) -> list[str]:
    notes = rainflow.MODEL.notes(datasheet, states, hottest_c)
    if (states["hours_since_full"] > _NOTED_HOURS).any():
        notes.append(
            "it can go over a month without a full charge, and sulphation then cuts its life. "
            "It needs more PV, and a max_soc of 0.99 or more."
        )
    return notes


def _weighted(form: AgeingModel) -> AgeingModel:
    """From either form of `rainflow`."""
    plain_renew, plain_wear = form.renew, form.wear

    @kernel
    @named(plain_renew.__name__)
    def renew(state: State, table: Floats, scratch: Floats, soc: Lanes) -> None:
        plain_renew(state, table, scratch, soc)
        state.hours_since_full, state.lowest_soc = 0.0, soc

    @kernel
    @named(plain_wear.__name__)
    def wear(state: State, table: Floats, scratch: Floats, swing: Swing) -> tuple[Lanes, Lanes]:
        cycle, calendar = plain_wear(state, table, scratch, swing)
        return cycle * sulphation_in(state, swing), calendar

    return dataclasses.replace(
        form,
        name="weighted",
        source="Rainflow counting and Miner's rule, "
        "weighted by the SOC factor of Schiffer et al. 2007",
        state=record(State),
        tabulate=_tabulate,
        renew=renew,
        wear=wear,
        notes=_notes,
        fast=form.fast and _weighted(form.fast),
    )


MODEL = _weighted(rainflow.MODEL)
