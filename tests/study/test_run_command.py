"""`sunspan run` and `sunspan status`."""

import json
import shutil

import pytest
from dask_processes import DaskProcesses, preload
from same_cubes import assert_same_bits

import sunspan
from sunspan.study._sweep import block as _block

STUDY = """
[case]
years = 1
[sweep]
main = ["lfp", "vrla"]
secondary = ["none", "lfp"]
main_share = [0.5, 1]
prices = ["2017", "2017_lfp_flat"]
"""

# Stands for a node that does not mount the driver's disk.
BLIND = """
import sys
def refuse(event, arguments):
    if event == "open" and "only-on-the-driver" in str(arguments[0]):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(refuse)
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_a_run_ends_with_the_best_designs_and_a_rerun_does_nothing(cli, study):
    done = cli("run", "study.toml")
    assert done.code == 0
    assert "study.zarr has 16 cases: 16 run in" in done.err
    assert "Best designs" in done.out
    again = cli("run", "study.toml", "--out", "study.zarr", "--json").json
    assert (again["cases"], again["done"], again["ran"]) == (16, 16, 0)
    cheapest = sunspan.open_cube("study.zarr").battery_cost.min().item()
    assert min(design["battery_cost"] for design in again["best"]) == cheapest
    assert cli("status", "study.zarr").out == "study.zarr: 16 of 16 cases are done.\n"


def test_failed_cases_give_exit_1_and_their_reason_as_text(cli, study, monkeypatch):
    def broken(library, cases):
        raise ValueError("[red]bad\x1b[2J")

    monkeypatch.setattr(_block, "evaluate", broken)
    done = cli("run", "study.toml")
    assert done.code == 1
    line = r"16 failed: ValueError: [red]bad\x1b[2J"
    assert line in done.err
    assert line in cli("status", "study.zarr").out
    assert json.loads(cli("run", "study.toml", "--json").out)["failed"] == 16


def test_a_dry_run_counts_simulations_and_writes_nothing(cli, study):
    """By hand: two lone batteries, and two hybrids at a share of 0.5."""
    study.write_text(STUDY + '[cluster]\njobqueue = "slurm"\nhost = "127.0.0.1"\nlog_folder = "x"')
    plan = cli("run", "study.toml", "--dry-run", "--json").json
    assert (plan["cases"], plan["simulations"], plan["cores"]) == (16, 4, 16)
    assert plan["size_bytes"] == 16 * 6 * 8 + 8 * (4 * 8 + 2 * (3 * 8 + 4) + 1 + 4)
    shown = cli("run", "study.toml", "--dry-run").out
    for words in (
        "main_share",
        "4 distinct",
        "roughly",
        "before compression",
        "#SBATCH -J sunspan",
    ):
        assert words in shown
    assert list(study.parent.iterdir()) == [study]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "nothing.toml"], "nothing.toml"),
        (["run", "study.toml", "--out", "study.toml"], "is not a cube"),
        (["run", "study.toml", "--out", "study.toml/a.zarr"], "cannot be written"),
        (["run", "study.toml", "--reuse", "old.zarr"], "old.zarr does not exist"),
        (["run", "study.toml", "--workers", "0"], "workers: found 0"),
        (["run", "study.toml", "--scheduler", "node"], "an address like"),
        (["run", "study.toml", "--processes", "--scheduler-file", "s.json"], "Keep one"),
        (["status", "study.toml"], "is not a cube"),
        (["status", "."], "is not a cube"),
    ],
)
def test_bad_input_gives_exit_2(cli, study, arguments, words):
    done = cli(*arguments)
    assert (done.code, done.out) == (2, "")
    assert words in done.err
    assert list(study.parent.iterdir()) == [study]


def test_real_workers_need_no_sight_of_the_drivers_files(cli, tmp_path):
    folder = tmp_path / "only-on-the-driver"
    folder.mkdir()
    hours = (f"2021-03-{1 + at // 24:02} {at % 24:02}:00,{at % 24}" for at in range(28 * 24))
    (folder / "meter.csv").write_text("\n".join(["time,load_w", *hours]))
    study = folder / "study.toml"
    study.write_text(STUDY.replace("[case]", '[case]\nload = "meter.csv"'))
    expected = sunspan.run(study)
    with DaskProcesses(tmp_path / "nodes") as dask:
        dask.add_worker(preload(dask.folder, "blind", BLIND))
        with dask.client() as client, pytest.raises(FileNotFoundError):
            client.run((folder / "meter.csv").read_text)
        for where in (f"--scheduler={dask.address}", f"--scheduler-file={dask.file}"):
            assert cli("run", study, "--out", folder / "cube.zarr", where).code == 0
            assert_same_bits(sunspan.open_cube(folder / "cube.zarr"), expected)
            shutil.rmtree(folder / "cube.zarr")


def test_a_sweep_on_real_weather(cli, shared_data, study):
    weather = shared_data / "weather/chennai_tmyx.epw"
    study.write_text(STUDY.replace("[case]", f"[case]\nweather = '{weather}'"))
    assert cli("run", "study.toml", "--json").json["done"] == 16
    case = {"main": "lfp", "secondary": "lfp", "main_share": 0.5, "prices": "2017"}
    alone = sunspan.simulate(weather=weather, years=1, **case)
    assert sunspan.open_cube("study.zarr").lcoe.sel(case).item() == alone["lcoe"]
