"""The smallest battery that keeps the loss of load probability within a target."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import distributed
import numpy as np
import pandas as pd

from ..scenarios._errors import InputError, Problems
from ._engine.batches import Evaluator, require_done, sweep_note
from ._engine.cases import Cases, Column
from ._engine.designs import designs_of
from ._engine.measures import Statistic, outputs_at, usually_more_is_better
from ._engine.simulations import simulate_designs
from ._file.parameter import quantity
from ._file.resolve import Resolved
from ._file.single import single_case
from ._file.study import StudyLike
from ._placement import placement, workforce
from ._smallest import explore

if TYPE_CHECKING:
    import plotly.graph_objects as go

# A battery starts full, so a large enough one would meet any target with no PV at all.
_MOST_DAYS = 30
_TARGET = quantity("llp", None, "", "", 0, 1, below=True)
_LARGEST = quantity("max_wh", None, "", "Wh", 1, 1e12)
_CURVE = ("llp", "battery_cost", "system_cost")


@dataclass(frozen=True)
class Sizing:
    battery_wh: float | None  # None where no size meets the target
    outputs: dict[str, Any]  # at that size, as `simulate` gives them; empty if there is none
    reason: str | None  # why there is none
    target_llp: float = field(repr=False)
    curve: pd.DataFrame = field(repr=False)  # LLP and costs, by each size that was tried
    notes: list[str] = field(repr=False)

    def plot(self) -> "go.Figure":
        """LLP against size."""
        from ..results._figures.sizing import sizing_figure

        return sizing_figure(self.curve, self.target_llp, self.battery_wh)


def size(
    study: StudyLike | None = None,
    client: distributed.Client | None = None,
    *,
    llp: float,
    statistic: str | None = None,
    max_wh: float | None = None,
    workers: int | None = None,
    processes: bool = False,
    scheduler: str | None = None,
    scheduler_file: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **parameters: Any,
) -> Sizing:
    """The smallest whole `battery_wh` at which the case's LLP is at most `llp`.

    The case is that of `simulate(study, **parameters)`. With `statistic`, the LLP is that
    statistic over the study's Monte Carlo samples. `max_wh` is the largest size to try.
    """
    case = single_case(study, parameters).study
    over = _check_options(case, parameters, llp, statistic, max_wh)
    settings = placement(case.cluster, client, workers, processes, scheduler, scheduler_file)
    supply_wh, demand_wh = _daily_energies(case)
    largest = max_wh or max(math.ceil(_MOST_DAYS * demand_wh / case.fixed["oversize"]), 1)
    found: dict[float, dict[str, Any]] = {}
    with workforce(settings, client, progress) as pool:
        evaluator = Evaluator(pool, case, progress)

        def llp_at(sizes: Sequence[float]) -> list[float]:
            values = _outputs(evaluator, case, np.array(sizes), over)
            found.update({wh: outputs_at(values, row) for row, wh in enumerate(sizes)})
            return values["llp"].tolist()

        tried = explore(llp_at, llp, largest)
    curve = pd.DataFrame([found[wh] for wh in tried], pd.Index(list(tried), name="battery_wh"))
    smallest = next((wh for wh, value in tried.items() if value <= llp), None)
    notes = [*case.notes, *sorted(evaluator.notes), *sweep_note(case, "sizing", ["battery_wh"])]
    if case.monte_carlo and over is None and case.fixed["sample"] is None:
        notes.append("[monte_carlo] is not used. To size for its samples, pass --statistic p90.")
    reason = None if smallest is not None else _why_not(tried, llp, supply_wh, demand_wh)
    if smallest is not None:
        notes += _doubts(tried, llp, smallest, supply_wh < (1 - llp) * demand_wh)
    outputs = {} if smallest is None else found[smallest]
    return Sizing(smallest, outputs, reason, llp, curve.loc[:, list(_CURVE)], notes)


def _check_options(
    case: Resolved, parameters: dict[str, Any], llp: Any, statistic: Any, max_wh: Any
) -> Statistic | None:
    problems, over = Problems(), None
    with problems.at("--llp"):
        _TARGET.check(llp)
    with problems.at("--max-wh"):
        _LARGEST.check(1 if max_wh is None else max_wh)
    if "battery_wh" in parameters:
        problems.add("battery_wh is what sizing finds, so it cannot be set. Leave it out.")
    with problems.at("--statistic"):
        if statistic is not None:
            over = Statistic.named(statistic)
            if case.monte_carlo is None:
                raise InputError("the study has no [monte_carlo] table to take it over. Add one.")
            for name in {"battery_wh", "sample", *case.monte_carlo.drawn} & set(parameters):
                problems.add(f"{name} comes from each sample, so it cannot be set. Leave it out.")
            if "battery_wh" in case.monte_carlo.drawn:
                raise InputError("[monte_carlo.draw] draws battery_wh. Draw `oversize` instead.")
    problems.raise_any()
    return over


def _daily_energies(case: Resolved) -> tuple[float, float]:
    """The mean supply and demand of a day, in Wh."""
    no_battery = Cases(1, {**case.fixed, "battery_wh": 0.0})
    run = simulate_designs(case.library, designs_of(case.library, no_battery))
    return float(run.supply_wh.mean()) / 365, float(run.demand_wh.mean()) / 365


def _outputs(
    evaluator: Evaluator, case: Resolved, sizes: Column, over: Statistic | None
) -> dict[str, Column]:
    columns = {"battery_wh": sizes}
    if over is None or case.monte_carlo is None:
        require_done(answers := evaluator.cases(columns), case.origin)
        return answers.values
    answers = evaluator.sampled(columns, range(case.monte_carlo.samples))
    require_done(answers, case.origin)
    return {
        name: over.over_samples(column, usually_more_is_better(name))
        for name, column in answers.values.items()
    }


def _why_not(tried: dict[float, float], llp: float, supply_wh: float, demand_wh: float) -> str:
    lowest = min(tried, key=tried.__getitem__)
    found = (
        f"No battery up to {max(tried):,.0f} Wh has an LLP of at most {llp:g}. "
        f"The lowest is {tried[lowest]:.4g}, at {lowest:,.0f} Wh."
    )
    balance = f"gives {supply_wh:,.0f} Wh a day for a load of {demand_wh:,.0f} Wh"
    if supply_wh < demand_wh:
        return f"{found} The PV is too small: it {balance}. Raise pv_wp."
    if max(tried) < _MOST_DAYS * demand_wh / 2:
        return f"{found} The PV {balance}. Raise --max-wh, or pv_wp."
    return (
        f"{found} The PV {balance}, and is too small to cover the losses and the darkest season, "
        "unless a limit on the battery's power is the cause. Raise pv_wp."
    )


def _doubts(tried: dict[float, float], llp: float, smallest: float, starved: bool) -> list[str]:
    notes = []
    if failing := [wh for wh, value in tried.items() if wh > smallest and value > llp]:
        notes.append(
            f"LLP does not fall steadily with size here: {max(failing):,.0f} Wh misses the target."
        )
    if starved and smallest > 0:
        notes.append(
            "The PV gives less than the load takes, so this size may rest on the battery's first "
            "charge. Consider a larger pv_wp."
        )
    return notes
