"""The designs that a search may try. A design holds only the parameters that have an effect."""

import itertools
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...scenarios._batteries import NO_BATTERY
from .._battery_parameters import parameters_of
from .._cases import Column
from .._parameters import NO_AGEING
from .._resolve import Resolved
from .dimensions import Dimension

Design = dict[str, Any]
Key = tuple[Any, ...]
_Case = Mapping[str, Any]

# These decide whether others have an effect, so they are sampled first, and in this order.
_DECIDERS = ("main", "secondary", "main_share", "scheme", "tilt_deg", "ageing")


def _two_banks(case: _Case) -> bool:
    return case["secondary"] != NO_BATTERY and 0 < case["main_share"] < 1


def _uses(battery: str, case: _Case) -> bool:
    if case["secondary"] == NO_BATTERY:
        return case["main"] == battery
    shares = ((case["main"], case["main_share"]), (case["secondary"], 1 - case["main_share"]))
    return any(name == battery and share > 0 for name, share in shares)


_Need = tuple[Callable[[_Case], bool], str]
_TWO_BANKS = "a `secondary` battery and a `main_share` between 0 and 1"
_AGES: _Need = (lambda case: case["ageing"] != NO_AGEING, "an `ageing` model")
_NEEDS: dict[str, _Need] = {
    "main_share": (lambda case: case["secondary"] != NO_BATTERY, "a `secondary` battery"),
    "scheme": (_two_banks, _TWO_BANKS),
    "hybrid_cost": (_two_banks, _TWO_BANKS),
    "peak_c_rate": (
        lambda case: _two_banks(case) and case["scheme"] == "peak_split",
        f'scheme = "peak_split", {_TWO_BANKS}',
    ),
    "azimuth_deg": (lambda case: case["tilt_deg"] > 0, "a `tilt_deg` above 0"),
    "calendar": _AGES,
    "shallow_cycles": _AGES,
}


class Space:
    def __init__(self, dimensions: Sequence[Dimension], study: Resolved) -> None:
        self.dimensions = {dimension.name: dimension for dimension in dimensions}
        self._order = sorted(dimensions, key=lambda each: (*_DECIDERS, each.name).index(each.name))
        self._fixed = study.fixed
        drawn = study.monte_carlo.drawn if study.monte_carlo else {}
        medians = {name: drawn[name].at(np.array(0.5)) for name in drawn if name in _DECIDERS}
        self._base = {**study.fixed, **medians}
        self._needs = dict(_NEEDS)
        for battery in study.catalogue.batteries:
            used: _Need = (
                lambda case, battery=battery: _uses(battery, case),
                f'"{battery}" as `main` or `secondary`',
            )
            self._needs |= dict.fromkeys(parameters_of(battery), used)

    def _matters(self, name: str, so_far: Design) -> bool:
        return name not in self._needs or self._needs[name][0](ChainMap(so_far, self._base))

    def design(self, choose: Callable[[Dimension], Any]) -> Design:
        """Asks `choose` for each parameter that has an effect, given those chosen before it."""
        design: Design = {}
        for dimension in self._order:
            if self._matters(dimension.name, design):
                design[dimension.name] = choose(dimension)
        return self._one_form(design)

    def _one_form(self, design: Design) -> Design:
        """A share of 1 is the single battery, whatever the secondary."""
        if design.get("main_share") == 1 and "secondary" in design:
            if NO_BATTERY in self.dimensions["secondary"].values:
                design["secondary"] = NO_BATTERY
                del design["main_share"]
            else:
                del design["secondary"]
        return design

    def random(self, rng: np.random.Generator) -> Design:
        return self.design(lambda dimension: dimension.random(rng))

    def filled(self, design: Design, rng: np.random.Generator) -> Design:
        """`design` with a random value for each parameter that it lacks."""
        return {
            name: design[name] if name in design else dimension.random(rng)
            for name, dimension in self.dimensions.items()
        }

    def key(self, design: Design) -> Key:
        return tuple(map(design.get, self.dimensions))

    @property
    def discrete(self) -> bool:
        return not any(dimension.continuous for dimension in self._order)

    def every_design(self) -> Iterator[Design]:
        """Each design once. A range without a step gives only its ends."""
        seen: set[Key] = set()
        for design in self._completions({}, self._order):
            if (key := self.key(design)) not in seen:
                seen.add(key)
                yield design

    def _completions(self, so_far: Design, rest: Sequence[Dimension]) -> Iterator[Design]:
        if not rest:
            yield self._one_form(dict(so_far))
        elif not self._matters(rest[0].name, so_far):
            yield from self._completions(so_far, rest[1:])
        else:
            for value in rest[0].values:
                yield from self._completions({**so_far, rest[0].name: value}, rest[1:])

    def columns(self, designs: Sequence[Design]) -> dict[str, Column]:
        """A parameter that a design lacks takes its `[case]` value."""
        return {
            name: dimension.parameter.column(
                [design.get(name, self._fixed.get(name)) for design in designs]
            )
            for name, dimension in self.dimensions.items()
        }

    def idle(self) -> Iterator[tuple[str, str]]:
        """The parameters that have no effect anywhere in the space, and what they need."""
        deciders = {
            name: [*each.values[:2], each.at(0.5), each.values[-1]] if each.ordered else each.values
            for name, each in self.dimensions.items()
            if name in _DECIDERS
        }
        corners = [
            dict(zip(deciders, values, strict=True))
            for values in itertools.product(*deciders.values())
        ]
        for name in self.dimensions:
            if not any(self._matters(name, corner) for corner in corners):
                yield name, self._needs[name][1]
        if "secondary" in deciders and all(
            ChainMap(corner, self._base)["main_share"] == 1 for corner in corners
        ):
            yield "secondary", "a `main_share` below 1"
