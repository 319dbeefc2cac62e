"""Finished trials in Optuna's storage. None is ever left running, so a kill leaves no debris."""

import json
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalStorage

from ...results._errors import CubeError
from ...results._outputs import BANKS
from ...scenarios._errors import InputError
from .._engine.cases import Column
from .._engine.measures import measured_outputs
from .history import Trials, directions
from .plan import SearchPlan

Storage = Path | optuna.storages.RDBStorage


class _Journal(JournalFileBackend):
    """Optuna's own file, without its lock and its sync for each line, which cost more than a case.

    The folder's lock keeps other drivers out, and `Log.add` syncs once for a batch.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("a+b") as file:
            file.seek(0)
            file.truncate(file.read().rfind(b"\n") + 1)  # a kill may have torn the last line
        super().__init__(str(path))

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        lines = "".join(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)
        with self.path.open("ab") as file:
            file.write(lines.encode())

    def sync(self) -> None:
        with self.path.open("ab") as file:
            os.fsync(file.fileno())


def damaged(place: Storage, error: Exception) -> CubeError:
    return CubeError(
        f"{place} is damaged ({error!r}). Restore it, or pass --overwrite to start again."
    )


def without_secrets(url: str) -> str:
    return re.sub(r"(?<=://).*@", "", url).partition("?")[0]


def open_database(url: str) -> optuna.storages.RDBStorage:
    try:
        return optuna.storages.RDBStorage(url)
    except Exception as error:  # each database driver has its own kinds
        cause = str(error.__cause__ or error).partition("\n")[0].replace(url, "it")
        raise InputError(
            f"The storage {without_secrets(url)} cannot be opened: {cause}\n"
            "Give a database's URL, such as sqlite:///trials.db, and install its driver."
        ) from None


class Log:
    def __init__(self, plan: SearchPlan, name: str, place: Storage) -> None:
        self._plan, self._place = plan, place
        self._journal = None
        try:
            if isinstance(place, Path):
                self._journal = _Journal(place)
                storage = JournalStorage(self._journal)
            else:
                storage = place
            self._study = optuna.create_study(
                storage=storage,
                study_name=name,
                directions=directions(plan.goal),
                load_if_exists=True,
            )
        except (ValueError, LookupError, TypeError, AssertionError) as error:
            raise damaged(place, error) from None
        if self._study.metric_names is None:
            self._study.set_metric_names([aim.measure.name for aim in plan.goal.objectives])

    def add(self, trials: Trials) -> None:
        for row, reason in enumerate(trials.reasons):
            outputs = {name: _stored(column[row]) for name, column in trials.values.items()}
            attrs = {"outputs": outputs} | ({"reason": reason} if reason else {})
            self._study.add_trial(trials.frozen(row, None, **attrs))
        if self._journal:
            self._journal.sync()

    def read(self) -> Trials:
        try:
            return self._history()
        except (ValueError, LookupError, TypeError) as error:
            raise damaged(self._place, error) from None

    def _history(self) -> Trials:
        plan = self._plan
        trials = [t for t in self._study.get_trials(deepcopy=False) if "outputs" in t.user_attrs]
        stored = [trial.user_attrs["outputs"] for trial in trials]
        values: dict[str, Column] = {"status": np.array([o["status"] for o in stored], np.int8)}
        for output in measured_outputs(plan.study.options):
            shape = (len(trials), len(BANKS)) if output.dims else (len(trials),)
            blank = [math.nan] * len(BANKS) if output.dims else math.nan
            column = np.array([each.get(output.name, blank) for each in stored], float)
            dtype = float if plan.study.monte_carlo else output.dtype
            values[output.name] = column.reshape(shape).astype(dtype)
        dimensions = plan.space.dimensions
        designs = [{n: dimensions[n].tidy(v) for n, v in t.params.items()} for t in trials]
        reasons = [trial.user_attrs.get("reason", "") for trial in trials]
        return Trials(plan.space, plan.goal, designs, values, reasons)


def _stored(value: Any) -> Any:
    """JSON has no NaN and no infinity, so they are kept as text."""
    if value.ndim:
        return [_stored(item) for item in value]
    return value.item() if math.isfinite(value) else str(value)
