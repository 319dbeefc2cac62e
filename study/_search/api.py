"""`sunspan.optimize`."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import distributed
import numpy as np

from ...cluster._connect import open_pool
from ...scenarios._errors import InputError
from .._batches import Evaluator
from .._placement import placement
from .._study import StudyLike, resolve
from .folder import check_folder, open_log, write_results
from .history import History
from .log import Log
from .loop import batches, try_designs
from .plan import Plan, read_plan
from .result import Search, conclude
from .samplers import choose_sampler, quiet_optuna


def optimize(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    client: distributed.Client | None = None,
    *,
    trials: int | None = None,
    sampler: str | None = None,
    seed: int | None = None,
    storage: str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    processes: bool = False,
    scheduler: str | None = None,
    scheduler_file: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Search:
    """Search the study's `[search.space]` for the best design that meets its limits.

    With `out`, the search is kept in that folder, and another call resumes or extends it.
    `trials`, `sampler` and `seed` take the place of those keys of `[search]`. `storage` is the URL
    of a database for the trials. `progress` is called with the trials done and the trials wanted.
    """
    resolved = resolve(study)
    overrides = {"trials": trials, "sampler": sampler, "seed": seed}
    plan = read_plan(resolved, {key: item for key, item in overrides.items() if item is not None})
    settings = placement(
        resolved.cluster,
        workers=workers,
        processes=processes,
        scheduler=scheduler,
        scheduler_file=scheduler_file,
    )
    folder = None if out is None else Path(out).expanduser()
    if storage is not None and folder is None:
        raise InputError("--storage needs --out too, for the folder that names the search.")
    with quiet_optuna(), ExitStack() as stack:
        log = None
        if folder is not None:
            check_folder(folder)
            log = open_log(folder, plan, storage, overwrite)
        evaluator = Evaluator(stack.enter_context(open_pool(settings, client)), plan.study)
        search = run_search(plan, evaluator, log, progress or (lambda done, total: None))
        if folder is not None:
            write_results(folder, search)
    return search


def run_search(
    plan: Plan, evaluator: Evaluator, log: Log | None, progress: Callable[[int, int], None]
) -> Search:
    sampler, judge = choose_sampler(plan), partial(try_designs, plan, evaluator)
    history = log.read() if log else History(plan.space, plan.goal, [], {}, [])
    if history and len(history.ranked):
        _check_unchanged(history, judge([history.designs[history.ranked[0]]]))
    progress(len(history), plan.table.trials)
    for longer in batches(plan, sampler, history, judge):
        if log:
            log.add(longer.part(len(history), len(longer)))
        history = longer
        progress(len(history), plan.table.trials)
    notes = [*plan.notes, *sorted(evaluator.notes)]
    if len(history) < plan.table.trials or sampler == "grid":
        notes.append(f"The space has {len(history):,} designs, and all were tried.")
    fresh = None
    if plan.study.monte_carlo and len(history.front):
        fresh = try_designs(plan, evaluator, [history.designs[history.front[0]]], fresh=True)
    return conclude(plan, sampler, history, fresh, notes)


def _check_unchanged(history: History, again: History) -> None:
    """Trials from before and after a change of the models must not be ranked together."""
    row, old, new = history.ranked[0], history.scores, again.scores
    then, now = np.append(old.losses[row], old.excesses[row]), np.append(new.losses, new.excesses)
    if not np.allclose(then, now, rtol=1e-9, atol=1e-9):
        raise InputError(
            f"Trial {row} of this search no longer gives the numbers that it gave, so sunspan's "
            "models have changed since. Choose another folder, or pass --overwrite to start again."
        )
