import math
import tracemalloc

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import sunspan
from sunspan.study._file.study import resolve
from sunspan.study._sweep.plan import Plan

AXES = ("battery_wh", "pv_wp", "fixed_cost", "oversize", "seed")


def up_to(count):
    return {"start": 1, "stop": count, "step": 1}


def layout_of(study, threads=2):
    plan = Plan(resolve(study))
    return plan, plan.layout(plan.block_sizes(threads))


@settings(max_examples=25)
@given(st.dictionaries(st.sampled_from(AXES), st.integers(1, 9)), st.integers(1, 64))
def test_the_blocks_cover_each_case_once(sizes, threads):
    plan, layout = layout_of({"sweep": {name: up_to(n) for name, n in sizes.items()}}, threads)
    covered = np.zeros(list(sizes.values()), int)
    for block in plan.blocks(layout):
        box = layout.box(block)
        covered[tuple(slice(span.start, span.stop) for span in box.values())] += 1
        assert len(box.get("fixed_cost", [0])) == sizes.get("fixed_cost", 1)
    assert (covered == 1).all()


def test_designs_share_the_years_of_a_sample_and_samples_go_in_order():
    sweep = {"pv_wp": up_to(2), "battery_wh": up_to(50)}
    plan, layout = layout_of({"sweep": sweep, "monte_carlo": {"samples": 100, "vary": ["load"]}})
    assert (layout.block_sizes["pv_wp"], layout.block_sizes["battery_wh"]) == (2, 50)

    sweep = {"pv_wp": up_to(20), "battery_wh": up_to(500)}
    plan, layout = layout_of({"sweep": sweep, "monte_carlo": {"samples": 5, "vary": ["load"]}})
    samples = [layout.box(block)["sample"].start for block in plan.blocks(layout)]
    assert len(samples) > 5
    assert samples == sorted(samples)


def test_a_small_study_has_work_for_every_worker():
    _, layout = layout_of({"sweep": {"battery_wh": up_to(1000)}}, threads=8)
    assert layout.block_count >= 16


def test_a_plan_of_100_million_cases_lists_none_of_them():
    study = sunspan.Study(sweep={name: up_to(100) for name in AXES[:4]})
    tracemalloc.start()
    try:
        plan = sunspan.run(study, dry_run=True)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert plan["cases"] == math.prod(axis["size"] for axis in plan["axes"].values()) == 10**8
    assert peak_bytes < 50e6
