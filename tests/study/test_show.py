"""`sunspan show`, `export` and `report`."""

import json

import pandas as pd
import pytest
from made_cubes import THESIS, made_cube, made_search

import sunspan
from sunspan.study._cli.designs import best_as_json, print_best


def stored(cube, path="cube.zarr"):
    cube.to_zarr(path, zarr_format=2)
    return path


def test_show_gives_the_cheapest_that_meets_the_limit(cli):
    cube = made_cube(THESIS)
    options = ["--where", "llp<=0.004", "--where", "household==low", "--sort", "battery_cost"]
    shown = cli("show", stored(cube), *options, "--top", 1, "--json").json
    expected = cube.battery_cost.where(cube.llp <= 0.004).sel(household="low")
    costs = [design["battery_cost"] for design in shown["designs"]]
    assert costs == expected.min(expected.dims[:-1]).values.tolist()
    assert set(shown["designs"][0]["life_years"]) == {"main", "secondary"}
    assert shown["cases"] == {"done": 480, "pending": 0, "failed": 0, "invalid": 0}
    assert f"{costs[0]:,.0f}" in cli("show", "cube.zarr", *options).out


def test_show_takes_a_descending_sort_and_a_front(cli):
    path = stored(made_cube({"main": ["vrla", "lfp"], "oversize": [1.0, 2.0]}))
    longest = cli("show", path, "--sort", "-life_years", "--json").json["designs"][0]
    assert (longest["main"], longest["oversize"]) == ("lfp", 2)
    front = cli("show", path, "--pareto", "--json").json["designs"]
    assert [(of["main"], of["oversize"]) for of in front] == [("lfp", 1), ("lfp", 2)]


def test_show_gives_the_closest_where_nothing_qualifies(cli):
    shown = cli("show", stored(made_cube({"oversize": [1.0, 2.0]})), "--where", "llp<0.001")
    assert shown.code == 0 and "no finished design with llp<0.001" in shown.out
    assert shown.out.index("0.002") < shown.out.index("0.016")


def test_show_says_what_it_leaves_out(cli):
    cube = made_cube({"years": list(range(1, 41))})
    cube["status"][:3] = 0
    shown = cli("show", stored(cube))
    assert "3 of 40 cases are left out" in shown.err and "first 24 of 37" in shown.err
    assert cli("show", "cube.zarr", "--all").out.count("lfp") == 37


def test_a_year_is_printed_as_a_year_and_text_stands_left(cli):
    sweep = {"start_year": [2026.0], "main_share": [0.5, 1.0], "scheme": ["priority", "peak_split"]}
    shown = cli("show", stored(made_cube(sweep, secondary="vrla"))).out
    assert " 2026 " in shown and "0.5  priority  " in shown


def test_show_says_what_the_figures_of_a_search_over_samples_are(cli):
    search = made_search()
    about = json.loads(search.attrs["search"]) | {"statistic": {"llp": "p90"}}
    shown = cli("show", stored(search.assign_attrs(search=json.dumps(about))))
    assert "is the p90 for llp, and otherwise the mean, over the search's" in shown.err


def test_names_stay_text_in_the_terminal(cli):
    names = ["<script>alert(1)</script>", "=1+1", "[red]x[/red]", "\x1b[2Jgone"]
    shown = cli("show", stored(made_cube({"main": names}))).out
    assert all(name in shown for name in names[:3]) and "\x1b" not in shown


def test_the_closing_table_is_short_however_large_the_cube(capsys):
    cube = made_cube(THESIS | {"discount_rate": [rate / 100 for rate in range(20)]})
    print_best(cube)
    assert len(capsys.readouterr().out.splitlines()) <= 22
    first = cube.battery_cost.isel(household=0, prices=0, discount_rate=0)
    assert best_as_json(cube)[0]["battery_cost"] == first.min()


def test_the_three_commands_take_the_folder_of_a_search(cli, tmp_path):
    search = made_search()
    stored(search, "found/trials.zarr")
    best = cli("show", "found", "--json").json["designs"][0]
    assert best["system_cost"] == search.system_cost.where(search.feasible).min()
    assert cli("export", "found", "--out", "trials.csv", "--json").json["cases"] == 60
    assert pd.read_csv("trials.csv").feasible.sum() == search.feasible.sum()
    assert cli("report", "found").code == 0
    assert "Search history" in (tmp_path / "found.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", "nowhere.zarr"], "does not exist"),
        (["show", "."], "is not a cube"),
        (["show", "cube.zarr", "--where", "llp<<1"], "cannot be read"),
        (["export", "cube.zarr", "--out", "old.csv"], "--overwrite"),
        (["report", "cube.zarr", "--out", "old.csv"], "must end in .html"),
    ],
)
def test_bad_input_is_explained(cli, tmp_path, arguments, message):
    stored(made_cube())
    (tmp_path / "old.csv").write_text("old")
    finished = cli(*arguments)
    assert finished.code == 2 and message in finished.err
    assert (tmp_path / "old.csv").read_text() == "old"


def test_the_report_of_one_case_draws_its_week_while_its_inputs_last(cli, tmp_path):
    meter = tmp_path / "meter.csv"
    hours = pd.date_range("2023-01-01", periods=8760, freq="h", name="time")
    pd.DataFrame({"load_w": 9.0}, hours).to_csv(meter)
    sunspan.run({"case": {"years": 1, "load": "meter.csv"}}, "one.zarr", progress=False)

    def draws_the_week(note=""):
        finished = cli("report", "one.zarr", "--overwrite")
        assert finished.code == 0 and note in finished.err
        return "hardest week" in (tmp_path / "one.html").read_text("utf-8")

    assert draws_the_week()
    pd.DataFrame({"load_w": 19.0}, hours).to_csv(meter)
    assert not draws_the_week("have changed")
    meter.unlink()
    assert not draws_the_week("not drawn")
