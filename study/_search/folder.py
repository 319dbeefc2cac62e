"""A search on disk: what it is a search of, its trials, and the best design's study file."""

import json
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

from ...results._errors import CubeError
from ...results._open import FORMAT_VERSION, RECORD, TRIALS
from ...scenarios._errors import InputError
from .._file.differences import Tables, deciding_tables, differences, refuse
from .log import Log, Storage, damaged, open_database, without_secrets
from .plan import SearchPlan
from .result import Search, searched_study

JOURNAL, BEST = "journal.log", "best.toml"
_OURS = "sunspan search"
_FREE_KEYS = ("trials", "sampler", "polish", "batch", "seed")  # these change no trial's numbers


def check_folder(folder: Path) -> None:
    """Refuse a place that is neither new, nor empty, nor a search."""
    if not folder.exists():
        return
    if not folder.is_dir() or (_record(folder) is None and any(_contents(folder))):
        raise InputError(
            f"{folder} exists and is not a search, so it is left alone. Choose another."
        )


def _contents(folder: Path) -> Iterator[Path]:
    return (path for path in folder.iterdir() if path != _partial(folder / RECORD))


def _record(folder: Path) -> dict[str, Any] | None:
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (FileNotFoundError, IsADirectoryError, ValueError):
        return None
    return record if isinstance(record, dict) and record.get("kind") == _OURS else None


def open_log(folder: Path, plan: SearchPlan, storage: str | None, overwrite: bool) -> Log:
    """The trials of the search in `folder`, which is begun if there is none."""
    record = None if overwrite else _record(folder)
    url = None if storage is None else without_secrets(storage)
    if record is not None:
        try:
            _check_same(folder, record, plan, url)
            return Log(plan, record["name"], _place(folder, storage))
        except (LookupError, TypeError, AttributeError) as error:
            raise damaged(folder / RECORD, error) from None
    kept = _place(folder, storage)
    folder.mkdir(exist_ok=True)
    shutil.rmtree(folder / TRIALS, ignore_errors=True)
    for name in (BEST, JOURNAL):
        (folder / name).unlink(missing_ok=True)
    # A database may be shared, so the name is new: no other search is joined or lost.
    name = folder.resolve().name + ("" if storage is None else f"-{secrets.token_hex(4)}")
    record = {"kind": _OURS, "format_version": FORMAT_VERSION, "name": name, "storage": url}
    _write(folder / RECORD, json.dumps(record | _problem(plan), indent=2))
    return Log(plan, name, kept)


def _place(folder: Path, storage: str | None) -> Storage:
    return folder / JOURNAL if storage is None else open_database(storage)


def _problem(plan: SearchPlan) -> dict[str, Any]:
    study = searched_study(plan) | {"search": plan.table.model_dump(exclude=set(_FREE_KEYS))}
    return json.loads(json.dumps({"study": study, "input_hashes": plan.study.input_hashes}))


def _deciding(problem: dict[str, Any]) -> Tables:
    return deciding_tables(problem) | {"search": problem["study"]["search"]}


def _check_same(
    folder: Path, record: dict[str, Any], plan: SearchPlan, storage: str | None
) -> None:
    if record["format_version"] > FORMAT_VERSION:
        raise CubeError(f"{folder} is a search of a newer format. Upgrade sunspan.")
    refuse(
        f"{folder} holds a search of another study:",
        list(differences(_deciding(record), _deciding(_problem(plan)))),
        "Choose another folder, or pass --overwrite to replace it.",
    )
    if record["storage"] != storage:
        kept = record["storage"]
        fix = f"in {kept}. Pass that as --storage" if kept else "in a journal. Leave out --storage"
        raise CubeError(f"{folder} keeps its trials {fix}, or choose another folder.")


def write_results(folder: Path, search: Search) -> None:
    """Each appears whole or not at all. The journal can always make them again."""
    partial = _partial(folder / TRIALS)
    shutil.rmtree(partial, ignore_errors=True)
    search.trials.to_zarr(partial, zarr_format=2, consolidated=True)
    shutil.rmtree(folder / TRIALS, ignore_errors=True)
    partial.rename(folder / TRIALS)
    if search.best is None or search.best_study is None:
        (folder / BEST).unlink(missing_ok=True)
        return
    heading = f"# The best design of a search: trial {search.best['trial']}.\n"
    if search.recheck:
        heading += "# `sunspan run` gives its samples. `sunspan simulate` gives only [case].\n"
    _write(folder / BEST, f"{heading}\n{tomli_w.dumps(search.best_study)}")


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def _write(path: Path, text: str) -> None:
    _partial(path).write_text(text, encoding="utf-8")
    _partial(path).replace(path)
