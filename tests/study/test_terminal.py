"""Printing to a pipe that is closed, or that takes only ASCII."""

import os
import sys
from pathlib import Path

import pytest

from sunspan.study._cli.terminal import print_json, print_table, say


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe gives another error there")
@pytest.mark.parametrize(
    "show", [lambda: say("a"), lambda: print_json({}), lambda: print_table(["a"], [[1]])]
)
def test_a_reader_that_has_left_stops_nothing(monkeypatch, show):
    read, write = os.pipe()
    os.close(read)
    with os.fdopen(write, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        show()
        assert os.path.samestat(os.fstat(write), Path(os.devnull).stat())


def test_letters_that_the_terminal_lacks_are_spelt_out(monkeypatch, tmp_path):
    with (tmp_path / "out").open("w", encoding="ascii") as file:
        monkeypatch.setattr(sys, "stdout", file)
        print_table(["main"], [["grün"]])
    assert r"gr\xfcn" in (tmp_path / "out").read_text()
