"""A bank at its terminals: what it makes of the energy that it is offered or asked for."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._ageing.model import AgeingModel
from .._bank import Bank, limit_wh, move, room_wh
from .._compile import Records, inner, multiply_add, named, rarely
from .._life import Life
from .controller import after_charge, after_discharge, charge_limit_v, start_day, topping_rate
from .model import MINUTE_H, ElectricalModel, Pack, Source
from .sensing import Reading, SensingModel

_LEAST_RESISTANCE = 1e-3  # below it, the voltage differs too little from the emf to give the rate


class Terminals(NamedTuple):
    """The kernels of one kind of bank. Each starts with the arguments (life, pack)."""

    attempt: Callable[..., Any]
    """(nodes, charging, asked_wh, air_c): the energy that would flow, and how. Changes nothing."""

    commit: Callable[..., None]
    """(charging, attempt, air_c): the minute passes as that attempt says."""

    prepare: Callable[..., None]
    """(new_day): a stretch begins, and the bank may have aged."""

    meter: Callable[..., tuple[float, float]]
    """(): the pack's voltage and current in the last minute."""


class Flow(NamedTuple):
    rate: float
    voltage_v: float
    soc: float  # at the end of the minute
    held: bool  # by a voltage limit
    whole: bool  # all that was asked for


_Attempt = tuple[float, Flow, float, Any]  # the energy, the flow, a topping rate, the model's notes


@inner
def _flow(
    pack: Pack, bank: Bank, source: Source, charging: bool, power: float, limit_v: float
) -> Flow:
    """Solve `power = rate * voltage`, and cut the rate to each limit that it passes.

    The limits are branches, which the processor predicts, so the next minute need not wait.
    """
    sign = 1.0 if charging else -1.0
    emf_v, resistance = source.emf_v, source.resistance
    root = math.sqrt(multiply_add(emf_v, emf_v, 4.0 * sign * power * resistance))
    voltage_v = 0.5 * (emf_v + root)
    if rarely(resistance < _LEAST_RESISTANCE):
        rate = sign * power / voltage_v
    else:
        rate = (root - emf_v) * (0.5 / resistance)  # the division need not wait for the root
    if not charging:
        limit_v = max(max(limit_v, source.min_v), 0.51 * emf_v)  # it gives most at half its emf
        if rarely(pack.disconnected) and source.rest_v < pack.reconnect_v:
            limit_v = np.inf
    # There is no root, and so a NaN, if no current would give that much power.
    held = not (voltage_v <= limit_v if charging else voltage_v >= limit_v)
    whole = not held
    if rarely(held):
        rate, voltage_v = 0.0, limit_v
        if sign * (limit_v - emf_v) > 0.0:
            rate = (limit_v - emf_v) / resistance
    if rarely(sign * rate > source.most_rate):
        rate, held, whole = sign * source.most_rate, False, False
        voltage_v = emf_v + resistance * rate

    idle_soc = bank.soc - source.leak * pack.soc_per_rate if source.leak else bank.soc
    soc = multiply_add(rate, source.gain * pack.soc_per_rate, idle_soc)
    if rarely(soc < bank.min_soc or soc > bank.max_soc):
        bound = bank.min_soc if soc < bank.min_soc else bank.max_soc
        if (soc > bound) == charging:  # and not self-discharge, which just stops at the bound
            rate = sign * max(sign * (bound - idle_soc) / (source.gain * pack.soc_per_rate), 0.0)
            voltage_v, whole = emf_v + resistance * rate, False
            held = held and rate == 0.0
        soc = bound
    return Flow(rate, voltage_v if rate else source.rest_v, soc, held, whole)


@inner
def _prepare(life: Life, pack: Pack, new_day: bool, corrodes: bool) -> None:
    bank = life.bank
    pack.soc_per_rate = MINUTE_H * bank.nominal_wh / bank.capacity_wh
    if corrodes:
        pack.corrosion = bank.calendar_damage
    if new_day:
        start_day(pack, bank)


@inner
def _meter(life: Life, pack: Pack) -> tuple[float, float]:
    capacity_ah = life.bank.nominal_wh / (pack.cells * pack.nominal_v)
    return pack.cells * pack.voltage_v, capacity_ah * pack.rate + 0.0


@inner
def _ignore(state: Any, table: Any, reading: Reading) -> None:
    pass


@functools.cache
def terminals_of(model: ElectricalModel | None, ageing: AgeingModel) -> Terminals:
    """Without a model, the bank is a store of energy."""
    if model is None:
        return _STORE
    senses = isinstance(ageing, SensingModel)
    meet, advance, sense = model.meet, model.advance, ageing.sense if senses else _ignore

    @inner
    @named(model.name, ageing.name)
    def attempt(
        life: Life, pack: Pack, nodes: Records, charging: bool, asked_wh: float, air_c: float
    ) -> _Attempt:
        bank = life.bank
        asked_wh = min(asked_wh, limit_wh(bank, charging))
        power = asked_wh * pack.power_per_wh
        limit_v = charge_limit_v(pack, air_c + bank.heating_k) if charging else pack.disconnect_v
        source, notes = meet(pack, nodes, bank, charging, power, limit_v)
        flow = _flow(pack, bank, source, charging, power, limit_v)
        topping = 0.0
        if not flow.whole:
            if charging and pack.owed_soc > 0.0:
                topping = topping_rate(pack, flow.rate, power / flow.voltage_v, pack.soc_per_rate)
            moved = (abs(flow.rate) + topping) * flow.voltage_v
            asked_wh = min(moved / pack.power_per_wh, asked_wh)
        return asked_wh, flow, topping, notes

    @inner
    @named(model.name, ageing.name)
    def commit(life: Life, pack: Pack, charging: bool, attempt: _Attempt, air_c: float) -> None:
        bank, (energy_wh, flow, topping, notes) = life.bank, attempt
        temperature_c = air_c + bank.heating_k
        advance(pack, notes, flow.rate, flow.voltage_v, temperature_c)
        pack.rate, pack.voltage_v, pack.held = flow.rate, flow.voltage_v, flow.held
        bank.soc = flow.soc
        if charging:
            bank.charged_wh += energy_wh
            if topping > 0.0:
                pack.rate += topping
                pack.owed_soc -= topping * pack.soc_per_rate
            after_charge(pack, bank, flow.rate, flow.held)
        else:
            bank.delivered_wh += energy_wh
            pack.drawn -= flow.rate
            after_discharge(pack, flow.rate, flow.held)
        if senses and bank.ages:
            reading = Reading(
                MINUTE_H, flow.rate, flow.voltage_v, pack.positive_v, bank.soc, temperature_c
            )
            sense(life.state, life.table, reading)

    @inner
    @named(model.name, ageing.name)
    def prepare(life: Life, pack: Pack, new_day: bool) -> None:
        _prepare(life, pack, new_day, senses)

    return Terminals(attempt, commit, prepare, _meter)


@inner
def _attempt_store(
    life: Life, pack: Pack, nodes: Records, charging: bool, asked_wh: float, air_c: float
) -> tuple[float, float]:
    room = room_wh(life.bank, charging)
    return min(asked_wh, min(room, limit_wh(life.bank, charging))), room


@inner
def _commit_store(
    life: Life, pack: Pack, charging: bool, attempt: tuple[float, float], air_c: float
) -> None:
    move(life.bank, charging, attempt[0], attempt[1])


@inner
def _prepare_store(life: Life, pack: Pack, new_day: bool) -> None:
    pass


@inner
def _meter_store(life: Life, pack: Pack) -> tuple[float, float]:
    return np.nan, np.nan


_STORE = Terminals(_attempt_store, _commit_store, _prepare_store, _meter_store)
