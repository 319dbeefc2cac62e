"""A 25-year case of `thesis_medium` in a sweep, on one core, beside NREL SAM and our minute kernel.

Our times are those of whole blocks, with their stretches, set-up and pricing.
"""

import argparse
import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from _measure import best_seconds, print_markdown
from _sam import MINUTES, sam_seconds_per_step

import sunspan
from sunspan.study._engine.evaluate import evaluate
from sunspan.study._engine.grid import cases_in
from sunspan.study._file.study import resolve

YEARS = 25
CASE = {"load": "thesis_medium", "pv_wp": 300, "battery_wh": 1150, "years": YEARS}
BATTERIES = ["lfp", "vrla", "flooded", "nicd"]
HYBRIDS = {
    "main": BATTERIES,
    "secondary": BATTERIES,
    "main_share": {"start": 0.1, "stop": 0.9, "step": 0.1},
    "oversize": [1, 1.5, 2],
}
SWEEPS = {
    "one bank": ({}, {"main": BATTERIES, "oversize": {"start": 1, "stop": 2, "step": 0.02}}),
    "`priority`": ({"scheme": "priority"}, HYBRIDS),
    "`peak_split`": ({"scheme": "peak_split"}, HYBRIDS),
}
EXAMPLE = Path(__file__).parents[1] / "examples/thesis.toml"


def seconds_per_case(case: dict[str, Any], sweep: dict[str, Any], repeats: int) -> list[float]:
    """On the stretch kernel, and on the minute kernel."""
    study = resolve({"case": CASE | case, "sweep": sweep})
    cases = cases_in(study, [slice(None)] * len(sweep))
    few = cases.take(np.linspace(0, cases.count - 1, 4).astype(int))
    return [
        best_seconds(lambda: evaluate(study.library, cases), repeats) / cases.count,
        best_seconds(lambda: evaluate(study.library, few, by_minute=True), 1) / few.count,
    ]


def command_cost(cache: str, *arguments: str) -> list[str]:
    """The wall time and the peak memory of one command, with Numba's cache in `cache`."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "sunspan.study._cli", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"sunspan {' '.join(arguments)} failed")
    return [f"{time.perf_counter() - start:.2f} s", f"{usage.ru_maxrss / 1024:.0f} MB"]


def commands() -> None:
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as two:
        run = ("run", str(EXAMPLE), "--out")
        print_markdown(
            ["command", "wall time", "peak memory"],
            [
                ["`sunspan --help`", command_cost(one, "--help")[0], ""],
                ["`sunspan simulate`, first run", *command_cost(one, "simulate")],
                ["`sunspan simulate`, compiled", *command_cost(one, "simulate")],
                [
                    "`sunspan run examples/thesis.toml`, first run",
                    *command_cost(two, *run, f"{two}/a"),
                ],
                [
                    "`sunspan run examples/thesis.toml`, compiled",
                    *command_cost(two, *run, f"{two}/b"),
                ],
            ],
        )


def where_the_time_goes() -> None:
    """The `priority` sweep with parts of the work left out. The parts overlap in the processor."""
    parts = {
        "dispatch alone": {"ageing": "none"},
        "with the main bank ageing": {"secondary": "unageing"},
        "with both": {},
    }
    unageing = {"unageing": {"like": "vrla", "ageing": "none"}}
    runs = []
    for case in parts.values():
        sweep = {name: values for name, values in HYBRIDS.items() if name not in case}
        study = resolve({"case": CASE | case, "sweep": sweep, "batteries": unageing})
        runs.append((study.library, cases_in(study, [slice(None)] * len(sweep))))
    seconds = [best_seconds(functools.partial(evaluate, *run)) / run[1].count for run in runs]
    print_markdown(
        ["a hybrid case", *parts], [["CPU time", *(f"{s * 1e3:.2f} ms" for s in seconds)]]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="time once, and skip the commands")
    quick = parser.parse_args().quick
    if not quick:
        commands()  # first, since a child's peak memory starts from its parent's

    trace = sunspan.simulate(**CASE).trace()
    minutes = [trace[name].to_numpy() for name in ("supply_w", "demand_w", "temperature_c")]
    sam = {name: sam_seconds_per_step(*minutes, name, 1150) for name in ("lfp", "vrla")}
    print_markdown(
        ["SAM", "for each minute", "for 25 years"],
        (
            [name, f"{step * 1e6:.1f} µs", f"{step * MINUTES * YEARS:.0f} s"]
            for name, step in sam.items()
        ),
    )
    sam_seconds = min(sam.values()) * MINUTES * YEARS
    rows = []
    for name, (case, sweep) in SWEEPS.items():
        fast, plain = seconds_per_case(case, sweep, 1 if quick else 5)
        ratios = f"{sam_seconds / fast:,.0f} x", f"{plain / fast:.0f} x"
        rows.append([name, f"{fast * 1e3:.2f} ms", *ratios, f"{3600 / fast / 1e6:.2f} million"])
    alone = best_seconds(lambda: sunspan.simulate(**CASE))
    rows.append(
        [
            "`simulate()`, one bank alone",
            f"{alone * 1e3:.2f} ms",
            f"{sam_seconds / alone:,.0f} x",
            "",
            "",
        ]
    )
    print_markdown(
        ["case", "CPU time", "against SAM", "against our minute kernel", "in a core-hour"], rows
    )
    where_the_time_goes()


if __name__ == "__main__":
    main()
