import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sunspan.kernels

OUTER = """
from ._compile import entry
from .callee import factor

@entry
def scaled(x):
    return factor() * x
"""
CALLEE = "from ._compile import kernel\n\n@kernel\ndef factor():\n    return {}\n"
ASK = "from toy.outer import scaled; print(scaled(1), sum(scaled.stats.cache_hits.values()))"


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    shutil.copy(Path(sunspan.kernels.__file__).with_name("_compile.py"), tmp_path / "toy")
    (tmp_path / "toy/outer.py").write_text(OUTER)

    def ask(factor, **environment):
        (tmp_path / "toy/callee.py").write_text(CALLEE.format(factor))
        environment = os.environ | {"NUMBA_CACHE_DIR": ""} | environment
        command = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    return ask


def test_the_cache_is_used_until_a_callee_in_another_file_changes(toy):
    assert [toy(2), toy(2), toy(3)] == [["2", "0"], ["2", "1"], ["3", "0"]]


def test_kernels_run_with_no_folder_to_cache_in(toy, tmp_path):
    (tmp_path / "toy/__pycache__").touch()
    (tmp_path / "file").touch()
    assert toy(2, XDG_CACHE_HOME=str(tmp_path / "file"), HOME=str(tmp_path / "file")) == ["2", "0"]
