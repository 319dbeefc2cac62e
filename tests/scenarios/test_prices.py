"""Which price is in force, seen as the cost of 1 kWh."""

import pytest
from pytest import approx

import sunspan

BATTERIES = {
    "heir": {"like": "lfp"},
    "priced": {"like": "lfp", "price_per_kwh": {"year": [2020, 2030], "price": [200, 100]}},
    "grandchild": {"like": "priced"},
}
BOOKS = {"mine": {"like": "2017", "vrla": 55, "priced": 66}, "flat": {"lfp": 77}}


def outcome(**case):
    case = {"battery_wh": 1000, "years": 1} | case
    return sunspan.simulate({"case": case, "batteries": BATTERIES, "prices": BOOKS})


@pytest.mark.parametrize(
    ("case", "price"),
    [
        ({}, 273),
        ({"prices": "2017"}, 1687.2),
        ({"prices": "2017", "start_year": 2022}, (1106 + 918) / 2),
        ({"prices": "2017", "start_year": 2000}, 1687.2),
        ({"prices": "2017", "start_year": 2100}, 383.6),
        ({"prices": "2017_lfp_flat", "main": "opzs"}, 1264.6),
        ({"prices": "2017", "main": "heir"}, 1687.2),
        ({"main": "priced"}, 140),  # in 2026
        ({"main": "grandchild"}, 140),
        ({"prices": "mine", "main": "priced"}, 66),
        ({"prices": "mine", "main": "vrla"}, 55),
        ({"prices": "mine", "main": "nicd"}, 471),
        ({"prices": "flat"}, 77),
        ({"prices": "2017", "lfp_price_per_kwh": 90, "lfp_price_factor": 2}, 180),
    ],
)
def test_the_price_in_force(case, price):
    assert outcome(**case).upfront_cost == approx(price)


def test_placeholder_and_overruled_prices_are_noted():
    assert "placeholders" in outcome(main="heir").notes[0]
    assert "price_per_kwh is not used" in outcome(main="priced", prices="mine").notes[0]
    assert not outcome(main="priced").notes
    assert not outcome(lfp_price_per_kwh=100).notes
