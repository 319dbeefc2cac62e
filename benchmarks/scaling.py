"""How a sweep scales with workers and with cases, and how many blocks one driver can take.

python benchmarks/scaling.py [--quick] [workers] [cases] [plan] [ceiling]
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from _measure import print_markdown
from _sweeps import evenly, measure

import sunspan
from sunspan.cluster import _pool
from sunspan.results._layout import Layout
from sunspan.study._sweep import driver as _driver
from sunspan.study._sweep import plan as _plan
from sunspan.study._sweep.block import BlockResult, Order
from sunspan.study._sweep.ledger import Ledger

MEDIUM = {"load": "thesis_medium", "pv_wp": 300}
BATTERIES = ["lfp", "vrla", "flooded", "nicd"]


def workers(scale: float) -> None:
    sweep = {"main": BATTERIES, "battery_wh": evenly(600, 3000, round(3000 * scale))}
    one, two = (measure({"case": MEDIUM, "sweep": sweep}, workers=count) for count in (1, 2))
    print_markdown(
        ["workers", "25-year cases", "seconds", "speed-up", "CPU time inside the kernels"],
        (
            (
                count,
                f"{run.cases:,}",
                f"{run.seconds:.1f}",
                f"{one.seconds / run.seconds:.2f}",
                f"{run.kernel_seconds / run.cpu_seconds:.1%}",
            )
            for count, run in ((1, one), (2, two))
        ),
    )


def cases(scale: float) -> None:
    """Both grids span the same designs, so that their cases are equally hard."""
    rows = []
    for count in (100, 1000):
        sweep = {
            "max_depth": evenly(0.5, 0.9, count),
            "battery_wh": evenly(200, 800, round(1000 * scale)),
        }
        run = measure({"case": {"years": 1}, "sweep": sweep}, workers=2)
        each_us = run.cpu_seconds / run.cases * 1e6
        rows.append(
            (f"{run.cases:,}", f"{run.seconds:.1f}", f"{each_us:.0f}", f"{run.peak_mb:.0f}")
        )
    print_markdown(["1-year cases", "seconds", "CPU µs a case", "peak MB, workers included"], rows)


def plan(scale: float) -> None:
    hundred = evenly(0.5, 1, 100)
    sweep = {"main": BATTERIES, "secondary": [*BATTERIES, "none"], "main_share": hundred}
    sweep |= {"battery_wh": evenly(100, 3000, 500), "pv_wp": evenly(50, 500, 100)}
    sunspan.run({}, dry_run=True)  # the imports are not the plan
    start = time.perf_counter()
    made = sunspan.run({"sweep": sweep}, dry_run=True)
    row = (f"{made['cases']:,}", f"{made['blocks']:,}", f"{time.perf_counter() - start:.2f}")
    print_markdown(["cases planned", "blocks", "seconds"], [row])


def _random_block(inputs: tuple[Any, Layout], order: Order) -> BlockResult:
    """What a worker would send back, at once, and as hard to compress as it can be."""
    arrays = inputs[1].blank(order.block)
    for array in arrays.values():
        array[...] = np.random.default_rng().random(array.shape) if array.dtype == float else 1
    return BlockResult(arrays)


def ceiling(scale: float) -> None:
    """The driver and its scheduler share one process. The workers, which are apart, do no work."""

    blocks, start_up = round(3000 * scale), 50
    sweep = {"pv_wp": evenly(50, 500, start_up + blocks), "battery_wh": evenly(100, 3000, 200)}
    enter, clocks = Ledger.enter, []

    def clocked(*arguments: Any) -> int:
        clocks.append((time.perf_counter(), time.process_time()))
        return enter(*arguments)

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(_driver, "run_block", _random_block),
        mock.patch.object(_plan.Plan, "block_sizes", return_value={"pv_wp": 1, "battery_wh": 200}),
        mock.patch.object(_pool, "_TASKS_PER_THREAD", 64),  # as many in flight as with 20 cores
        mock.patch.object(Ledger, "enter", clocked),
    ):
        out = Path(folder, "cube.zarr")
        sunspan.run({"sweep": sweep}, out, workers=1, processes=True, progress=False)
    seconds, cpu_seconds = np.subtract(clocks[-1], clocks[start_up - 1])
    row = (f"{blocks:,}", f"{blocks / seconds:.0f}", f"{cpu_seconds / blocks * 1e3:.1f}")
    print_markdown(["blocks of 200 cases", "blocks a second", "driver's CPU ms a block"], [row])


if __name__ == "__main__":
    parts = (workers, cases, plan, ceiling)
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        part(0.05 if "--quick" in sys.argv else 1)
