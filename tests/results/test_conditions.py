"""Filters are parsed, never run."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_cubes import THESIS, made_cube

from sunspan import CubeError
from sunspan.results._analysis.conditions import Condition, parse_where

CUBE = made_cube(THESIS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("llp<=0.004", [("llp", "<=", ("0.004",))]),
        (" llp ≤ 0.4 % ", [("llp", "<=", ("0.4 %",))]),
        ('"house size"==big', [("house size", "==", ("big",))]),
        ("main=lfp|vrla", [("main", "==", ("lfp", "vrla"))]),
        ("a>1 and b!=x, c<-2e3", [("a", ">", ("1",)), ("b", "!=", ("x",)), ("c", "<", ("-2e3",))]),
        ("main=='=1+1 and, <b>'", [("main", "==", ("=1+1 and, <b>",))]),
    ],
)
def test_filters_are_read(text, expected):
    assert parse_where(text) == [Condition(*parts) for parts in expected]


def test_a_percentage_is_exactly_the_number_typed_as_a_share():
    assert parse_where("llp<=0.7%")[0].numbers == [0.007]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot be read"),
        ("llp<=0,004", "decimals with a point"),
        ("0<llp<1", "cannot be read"),
        ("llp<1 or oversize==2", "cannot be read"),
        ("lpp<1", 'Did you mean "llp"'),
        ("llp<=low", "is a number"),
        ("llp<=nan", "is a number"),
        ("llp<1|2", "only == and !="),
        ("main>lfp", "not a number"),
        ("main==lifepo4", "There are: lfp, vrla"),
        ("oversize>9", "no value of oversize"),
        ("battery_cost<5%", "is not a share"),
    ],
)
def test_a_bad_filter_says_what_is_wrong(text, message):
    with pytest.raises(CubeError, match=message):
        CUBE.sunspan.best(text)


def test_code_in_a_filter_is_not_run(tmp_path):
    witness = tmp_path / "ran"
    code = f"open('{witness}','w')"
    for text in (code, f"llp<={code}", f"{code}==1"):
        with pytest.raises(CubeError):
            CUBE.sunspan.best(text)
    assert not witness.exists()


@given(st.text("lp<>=!|,&%'\" 0.1and", max_size=20))
def test_any_text_is_read_or_refused_clearly(text):
    try:
        assert parse_where(text)
    except CubeError as error:
        assert str(error).startswith("Filter")
