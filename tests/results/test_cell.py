"""The study of a cell, simulated again, gives the cube's numbers."""

import pytest
from made_cubes import THESIS, made_cube, made_search

import sunspan

STUDY = {
    "case": {"years": 2},
    "sweep": {
        "home": {"small": {"load": "tier1", "pv_wp": 20}, "large": {"pv_wp": 90}},
        "secondary": ["vrla"],
        "main_share": [0.0, 0.3, 1.0],
        "prices": ["2017", "indicative"],
    },
    "monte_carlo": {
        "samples": 2,
        "draw": {"lfp_cycle_life_factor": {"distribution": "uniform", "low": 0.2, "high": 1}},
    },
}


@pytest.fixture(scope="module")
def cube():
    return sunspan.run(STUDY, progress=False)


def test_a_cell_is_named_by_labels_or_by_cutting_the_cube(cube):
    labels = {"home": "small", "main_share": 0.3, "prices": "2017", "sample": 1}
    study = cube.sunspan.study(**labels)
    assert study == cube.sel(labels).sunspan.study()
    assert "sweep" not in study and study["case"]["sample"] == 1
    assert sunspan.simulate(study).battery_cost == cube.battery_cost.sel(labels).item()


def test_each_listed_design_simulates_to_its_row(cube):
    one = cube.sel(sample=1, prices="indicative")
    rows = [*one.sunspan.best(top=3).to_dict("records"), one.sunspan.table().iloc[0]]
    assert len(rows) == 7
    for row in rows:
        outcome = sunspan.simulate(one.sunspan.study(row))
        assert (outcome.battery_cost, outcome.llp) == (row["battery_cost"], row["llp"])
        assert outcome.life_years["main"] == pytest.approx(row["life_years_main"], nan_ok=True)


def test_a_trial_gives_its_parameters():
    search = made_search()
    study = search.sunspan.study(trial=7)
    assert "search" not in study
    for name in ("oversize", "main"):
        assert study["case"][name] == search[name].sel(trial=7).item()


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({}, r"with main=\.\.\., oversize=\.\.\."),
        ({"mian": "lfp"}, 'Did you mean "main"'),
        ({"main": "lfp", "oversize": 3}, "There are: 1, 1.5, 2"),
    ],
)
def test_a_cell_that_is_not_one_is_refused(labels, message):
    with pytest.raises(sunspan.CubeError, match=message):
        made_cube({name: THESIS[name] for name in ("main", "oversize")}).sunspan.study(**labels)


def test_a_dropped_label_is_not_guessed():
    with pytest.raises(sunspan.CubeError, match="drop=True"):
        made_cube({"main": ["lfp", "vrla"]}).sel(main="vrla", drop=True).sunspan.study()


@pytest.mark.slow
def test_a_real_search_is_read_as_it_reads_itself(tmp_path):
    space = {
        "battery_wh": {"low": 100, "high": 900},
        "secondary": ["none", "vrla"],
        "main_share": [0.5, 0.8],
    }
    goal = {"minimize": ["battery_cost"], "at_most": {"llp": 0.02}, "trials": 12, "space": space}
    search = sunspan.optimize({"case": {"years": 1}, "search": goal})
    best = search.trials.sunspan.best().iloc[0]
    assert best["trial"] == search.best["trial"]
    assert sunspan.simulate(search.trials.sunspan.study(best)).llp == search.best["llp"]
    page = sunspan.report(search, tmp_path / "search.html").read_text("utf-8")
    assert f"at trial {best['trial']}." in page
