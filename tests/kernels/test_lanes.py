"""The functions on lanes, against NumPy."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

from sunspan.kernels._lanes import WIDE, exp, lane_numbers, load, look_up, quick_exp, store


@numba.njit
def exponentials(powers, exact, quick):
    for slot in range(len(powers) // WIDE):
        lanes = load(powers, slot, lane_numbers(WIDE))
        store(exact, slot, exp(lanes))
        store(quick, slot, quick_exp(lanes))


def test_both_exponentials_are_as_close_as_they_say():
    powers = np.random.default_rng(0).uniform(-700, 700, 400 * WIDE)
    exact, quick = np.empty((2, len(powers)))
    exponentials(powers, exact, quick)
    assert_allclose(exact, np.exp(powers), rtol=1e-15)
    assert_allclose(quick, np.exp(np.minimum(powers, 10)), rtol=4e-6)


@pytest.mark.parametrize("columns", [1, 2, 4, 8])
def test_each_lane_looks_up_its_own_row(columns):
    @numba.njit
    def rows_of(table, rows, found):
        for column, values in enumerate(look_up(table, load(rows, 0, lane_numbers(WIDE)), columns)):
            store(found, column, values)

    rng = np.random.default_rng(columns)
    table, rows, found = (
        rng.random((40, columns)),
        rng.uniform(0, 40, WIDE),
        np.empty(WIDE * columns),
    )
    rows_of(table.ravel(), rows, found)
    assert_array_equal(found.reshape(columns, WIDE).T, table[rows.astype(int)])


def test_a_look_up_interpolates_in_two_directions():
    @numba.njit
    def blend(table, places, found):
        like = lane_numbers(WIDE)
        row, across, down = load(places, 0, like), load(places, 1, like), load(places, 2, like)
        for column, values in enumerate(look_up(table, row, 8, (1, across), (6, down))):
            store(found, column, values)

    rng = np.random.default_rng(0)
    table, found = rng.random((5, 6, 8)), np.empty(8 * WIDE)
    y, x = rng.uniform(0, 4, WIDE), rng.uniform(0, 5, WIDE)
    blend(table.ravel(), np.concatenate([y // 1 * 6 + x // 1, x % 1, y % 1]), found)
    expected = RegularGridInterpolator((range(5), range(6)), table)((y, x))
    assert_allclose(found.reshape(8, WIDE).T, expected, rtol=1e-12)


DIGEST = """
import hashlib, numpy as np
from systems import banks, by_stretch, make_year
rng = np.random.default_rng(0)
year = make_year(*(rng.uniform(0, 40, 960).repeat(30) for _ in range(3)))
sides = [banks(rng.uniform(20, 400, 20), charge_limit_wh=0.3, calendar_per_hour=1e-3,
               calendar_doublings_per_k=0.1) for _ in range(2)]
run = by_stretch(rng.uniform(0, 1, 20), *sides, year, 3, width=16).run
print(hashlib.sha256(run.cases.tobytes() + run.main.damage_by_year.tobytes()).hexdigest())
"""


@pytest.mark.slow
def test_a_generic_processor_gives_the_same_bits():
    path = os.pathsep.join(sys.path)
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", DIGEST], env=os.environ | {"PYTHONPATH": path} | target
        )
        for target in ({}, {"NUMBA_CPU_NAME": "generic"})
    }
    assert len(digests) == 1
