"""Figures hold the cube's values, with units, in each chemistry's colour."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from made_cubes import THESIS, made_cube, made_search
from pytest import approx

from sunspan import CubeError
from sunspan.results._figures import save
from sunspan.results._figures.case import case_figure, hardest_week
from sunspan.results._figures.sobol import sobol_figure
from sunspan.results._figures.style import battery_colours

CUBE = made_cube(THESIS)
SLICE = {"household": "medium", "prices": "2017_lfp_flat"}
COST = CUBE.battery_cost.sel(SLICE)


@pytest.fixture(scope="module")
def figures():
    return CUBE.sunspan.figures(**SLICE)


def named(figure, name, **where):
    (trace,) = figure.select_traces({"name": name, **where})
    return trace


def test_the_figures_suit_the_axes(figures):
    assert list(figures) == ["costs", "share", "pairing", "scheme", "oversize", "pareto", "prices"]
    assert list(made_cube().sunspan.figures()) == ["costs"]
    assert "spread" in made_cube(samples=5).sunspan.figures()
    assert list(made_search().sunspan.figures()) == ["costs", "history", "pareto", "oversize"]


def test_a_line_of_share_is_the_least_cost_over_the_other_choices(figures):
    line = named(figures["share"], "+ vrla", xaxis="x3")
    pair = COST.sel(main="flooded", secondary="vrla").min(["scheme", "oversize"])
    assert line.x == (0, 10, 30, 50, 80, 100)
    assert line.y == approx([COST.sel(main="vrla", main_share=1).min().item(), *pair.values])


def test_the_parts_of_cost_add_up_to_the_cheapest_design(figures):
    assert sum(bar.x[0] for bar in figures["costs"].data) == approx(COST.min().item())


def test_the_pairing_map_gives_each_pairs_least_cost(figures):
    cell = next(of for of in figures["pairing"].layout.annotations if (of.x, of.y) == (1, 3))
    hybrids = COST.sel(main="nicd", secondary="lfp").drop_sel(main_share=1)
    assert cell.text.startswith(f"<b>{hybrids.min().item():,.0f}</b>")


def test_oversizing_shows_cost_above_llp_in_per_cent(figures):
    cost, llp = figures["oversize"].select_traces({"name": "nicd"})
    single = CUBE.sel(SLICE).sel(main="nicd", main_share=1).isel(secondary=0, scheme=0)
    assert cost.y == approx(single.battery_cost.values)
    assert llp.y == approx(100 * single.llp.values)
    assert figures["oversize"].layout.yaxis2.title.text == "LLP (%)"


def test_the_price_figure_follows_one_design_and_holds_every_winner(figures):
    home = CUBE.battery_cost.sel(household="medium")
    lfp = home.sel(main="lfp", main_share=1, oversize=1).isel(secondary=0, scheme=0)
    assert named(figures["prices"], "lfp").y == approx(lfp.values)
    lowest = np.min([line.y for line in figures["prices"].data], axis=0)
    assert lowest == approx(home.min(home.dims[:-1]).values)


def test_the_spread_runs_from_p10_to_p90():
    cube = made_cube(samples=20)
    bar = cube.sunspan.figures()["spread"].data[0]
    assert [bar.base[0], bar.base[0] + bar.x[0]] == approx(
        np.percentile(cube.battery_cost, [10, 90])
    )


def test_the_history_is_the_running_best_of_feasible_trials():
    search = made_search(llp_limit=0.002)
    line = named(search.sunspan.figures()["history"], "best so far")
    running = search.system_cost.to_series()[search.feasible.values].cummin().drop_duplicates()
    assert line.x[:-1] == tuple(running.index) and line.y[:-1] == approx(running.values)


def test_a_chemistry_keeps_its_colour(figures):
    assert battery_colours(["mine", "vrla"])["vrla"] == battery_colours(["vrla"])["vrla"]
    assert len(set(battery_colours(["lfp", "vrla", "flooded", "nicd", "a", "b"]).values())) == 6
    lines = [*figures["share"].select_traces({"name": "+ vrla"}), named(figures["prices"], "vrla")]
    lines += figures["oversize"].select_traces({"name": "vrla"})
    assert {line.line.color for line in lines} == {"#E69F00"}


def test_a_label_that_is_no_circumstance_is_refused():
    with pytest.raises(CubeError, match="There are: household, prices"):
        CUBE.sunspan.figures(main="lfp")


def month(**columns):
    minutes = pd.date_range("2026-01-01", periods=30 * 1440, freq="min")
    names = ("supply_w", "demand_w", "unserved_w", "dumped_w", "power_w")
    return pd.DataFrame(dict.fromkeys(names, 0.0) | {"soc": 1.0} | columns, index=minutes)


@pytest.mark.parametrize(
    ("column", "value", "day", "first"),
    [
        ("unserved_w", 5, "2026-01-20", 17),
        ("soc", 0.3, "2026-01-02", 1),
        ("soc", 0, "2026-01-30", 24),
    ],
)
def test_the_week_is_seven_whole_days_around_the_hardest(column, value, day, first):
    trace = month()
    trace.loc[day, column] = value
    week = hardest_week(trace)
    assert (week.index[0], len(week)) == (pd.Timestamp(2026, 1, first), 7 * 1440)


def test_the_case_figure_marks_replacements_and_counts_cycles():
    soh = pd.DataFrame({"main": [1, 0.9, 0.8, 1, 0.9]}, index=[0, 2, 3.99, 4, 6])
    cycles = {"main": ([0.01, 0.02, 0.8], [1, 0.5, 7])}
    figure = case_figure(month(), soh, cycles, {"main": {"charge_factor": 1.25}})
    assert list(named(figure, "main", mode="markers").x) == [4]
    bars = named(figure, "main", type="bar")
    assert {round(x, 1): y for x, y in zip(bars.x, bars.y, strict=True) if y} == {2.5: 1.5, 77.5: 7}
    assert figure.data[-1].cells.values[1] == ["1.25"]


def test_sobol_bars_put_the_weightiest_first():
    values = {"first_order": 0.5, "total_order": 1, "first_order_ci": 0.1, "total_order_ci": 0.1}
    indices = xr.Dataset(
        {name: (("output", "parameter"), [[0.2 * of, 0.8 * of]]) for name, of in values.items()},
        coords={"output": ["lcoe"], "parameter": ["a", "<b>"]},
    )
    first, total = sobol_figure(indices).data
    assert (list(first.x), list(total.x), total.y) == ([40, 10], [80, 20], ("&lt;b&gt;", "a"))


def test_a_saved_page_loads_no_script_from_elsewhere(figures, tmp_path):
    save.save_figure(figures["costs"], tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<script src" not in page and len(page) > 1e6


@pytest.mark.skipif(save.find_browser() is None, reason="no Chromium or Chrome is on PATH")
@pytest.mark.slow
def test_a_picture_is_drawn_by_the_browser(figures, tmp_path):
    save.save_figure(figures["costs"], tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_figure_that_cannot_be_written_is_refused_first(monkeypatch):
    with pytest.raises(CubeError, match=r"must end in \.html"):
        save.check_figure_path("a.gif")
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("BROWSER_PATH", raising=False)
    with pytest.raises(CubeError, match="needs Chromium"):
        save.check_figure_path("a.png")
