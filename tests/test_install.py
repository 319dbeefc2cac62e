"""sunspan as users get it: installed outside the checkout, from a wheel and from git."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest
import xarray as xr
from manual import ROOT, follow

PACKAGES = ("cluster", "kernels", "results", "scenarios", "study")
PIP = ("-m", "pip", "--disable-pip-version-check", "--quiet")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def attempt(*command, cwd=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def call(*command, cwd=None):
    done = attempt(*command, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy, so that building leaves nothing in the checkout."""
    for name in PACKAGES:
        shutil.copytree(
            ROOT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", "__init__.py", "py.typed"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def wheel_of(source):
    call(sys.executable, *PIP, "wheel", *OFFLINE, "--wheel-dir", source.parent, source)
    return next(source.parent.glob("*.whl"))


def git_url_of(source):
    author = (
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "-c",
        "commit.gpgsign=false",
    )
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        call("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


def test_the_wheel_holds_every_file_of_the_packages_and_nothing_else(source):
    files = [path for name in PACKAGES for path in (source / name).rglob("*") if path.is_file()]
    expected = {f"sunspan/{path.relative_to(source).as_posix()}" for path in files}
    packed = {
        name for name in zipfile.ZipFile(wheel_of(source)).namelist() if ".dist-info/" not in name
    }
    assert packed == expected | {"sunspan/__init__.py", "sunspan/py.typed"}


def install(package, folder):
    """A new environment that borrows this one's libraries, but not its editable sunspan."""
    venv.create(folder)
    libraries = next(folder.glob("lib/*/site-packages")) / "libraries.pth"
    libraries.write_text(sysconfig.get_path("purelib"))
    call(folder / "bin/python", *PIP, "install", *OFFLINE, "--ignore-installed", package)
    return folder / "bin"


@pytest.mark.slow
@pytest.mark.parametrize("package", [wheel_of, git_url_of])
def test_init_and_run_work_beside_a_users_own_study_py(source, tmp_path, package):
    programs = install(package(source), tmp_path / "env")
    shutil.rmtree(source)

    home = tmp_path / "home"
    home.mkdir()
    for name in PACKAGES:
        (home / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    call(programs / "sunspan", "init", cwd=home)
    assert "lfp" in call(programs / "sunspan", "run", "study.toml", "--out", "cube.zarr", cwd=home)

    (home / "study.py").write_text(
        "import sunspan\nprint(sunspan.__file__)\nprint(sunspan.run('study.toml').llp.max().item())"
    )
    where, llp = call(programs / "python", "study.py", cwd=home).split()
    assert where.startswith(str(tmp_path / "env"))
    assert float(llp) == xr.open_zarr(home / "cube.zarr").llp.max()


@pytest.mark.slow
def test_the_tutorial_works_from_a_wheel_in_an_empty_folder(source, tmp_path):
    programs, home = install(wheel_of(source), tmp_path / "env"), tmp_path / "home"
    home.mkdir()

    def run(words):
        done = attempt(programs / words[0], *words[1:], cwd=home)
        return done.returncode, done.stdout + done.stderr

    follow("docs/tutorial.md", home, run, python="python")
    assert (home / "search/best.toml").is_file()
