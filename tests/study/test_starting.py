"""`init`, `list` and `simulate`, as a new user meets them."""

from pathlib import Path

import pytest

from sunspan.study._cli.init import templates
from sunspan.study._cli.options import parse_settings
from sunspan.study._file.study import resolve


@pytest.mark.parametrize("template", templates())
def test_init_writes_a_valid_study_and_says_how_to_run_it(cli, template):
    finished = cli("init", template, "--out", "mine.toml")
    assert "sunspan" in finished.out
    assert "mine.toml" in finished.out.splitlines()[-1]
    assert resolve("mine.toml").fixed["weather"] == "chennai"


def test_init_overwrites_only_when_asked(cli):
    Path("study.toml").write_text("# mine")
    assert cli("init").code == 2
    assert Path("study.toml").read_text() == "# mine"
    assert cli("init", "--overwrite").code == 0
    assert "[sweep]" in Path("study.toml").read_text()


def test_list_shows_the_declarations(cli):
    listed = cli("list", "--json").json
    assert listed["parameters"]["battery_wh"]["default"] == 400
    assert listed["outputs"]["lcoe"]["unit"] == "USD/kWh"
    assert "agm_block" in cli("list", "batteries").out
    assert 'Did you mean "batteries"?' in cli("list", "battery").err


def test_simulate_takes_the_case_and_what_is_set(cli):
    cli("init")
    settings = ("--set", "main=vrla", "--set", "battery_wh=500", "--set", "prices=2017")
    result = cli("simulate", "study.toml", *settings, "--set", "years=1", "--json").json
    assert result["upfront_cost"] == pytest.approx(0.5 * 1264.6)
    assert result["life_years"]["secondary"] is None


def test_a_bad_setting_is_named(cli):
    cli("init")
    finished = cli("simulate", "study.toml", "--set", "pv=1", "--set", "years=0")
    assert finished.code == 2
    assert [line.split(":")[0] for line in finished.err.splitlines()] == ["pv", "years"]


def test_a_setting_is_read_as_people_type_it():
    typed = ["a=.5", "b=2.", "c=False", "d=TRUE", "e=lfp", "f=my file.csv", "g=[1, 2]"]
    assert list(parse_settings(typed).values()) == [
        0.5,
        2,
        False,
        True,
        "lfp",
        "my file.csv",
        [1, 2],
    ]
