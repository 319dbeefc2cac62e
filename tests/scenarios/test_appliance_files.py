from pathlib import Path

import pytest
from pytest import approx

import sunspan

LAMP = '[[appliances]]\nname = "lamp"\npower_w = 10\nhours_per_day = 2\nwindows = ["19:00-21:00"]\n'


@pytest.mark.parametrize(("name", "encoding"), [("home.toml", "utf-8"), ("home.txt", "utf-16")])
def test_a_file_of_appliances_is_a_load(cli, name, encoding):
    """10 W for up to the whole of a window of 2 hours."""
    Path(name).write_text(LAMP, encoding=encoding)
    found = cli("inspect", name, "--as", "load", "--json").json
    assert (found["format"], found["peak_w"]) == ("appliances", 10)
    assert found["wh_per_day"] == approx(20, rel=0.05)
    assert sunspan.simulate(load=name, years=1).trace()["demand_w"].max() == approx(10)


def test_a_fault_in_it_names_the_file_and_the_key(cli):
    Path("home.toml").write_text(LAMP.replace("power_w", "power"))
    finished = cli("inspect", "home.toml", "--as", "load", "--set", "unit=kW")
    assert finished.code == 2
    assert 'home.toml: appliances[1].power: unknown key. Did you mean "power_w"?' in finished.err
    assert "Remove unit" in finished.err
