"""The manual says what the product does."""

import re
import runpy
import shutil
import subprocess
import sys
import tomllib

import pytest
from manual import ROOT, blocks, follow

import sunspan

PAGES = ["README.md", *(f"docs/{path.name}" for path in sorted((ROOT / "docs").glob("*.md")))]


@pytest.fixture
def run(cli, capsys):
    def run(words):
        if words[0] == "sunspan":
            finished = cli(*words[1:])
            return finished.code, finished.out + finished.err
        exec(words[2], {})
        return 0, capsys.readouterr().out

    return run


def said(printed, words):
    return next(text for line, text in printed.items() if words in line)


def test_the_readme_works(run, tmp_path):
    printed = follow("README.md", tmp_path, run)
    assert "lfp" in said(printed, "sunspan show")
    assert (tmp_path / "report.html").is_file()


def test_the_tutorial_works(run, tmp_path):
    """Over one year. test_install.py follows it word for word."""
    printed = follow("docs/tutorial.md", tmp_path, run, years=1)
    assert 'unit = "kW"' in said(printed, "# stops")
    assert re.search(r"\b300\b", said(printed, "# 300 Wh a day"))
    assert "Which battery to buy" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_examples_of_the_study_files_page_work(run):
    found = list(blocks("docs/study-file.md"))
    studies = [sunspan.Study(**tomllib.loads(text)) for kind, text, _ in found if kind == "toml"]
    assert sunspan.simulate(studies[-1], years=1).upfront_cost == pytest.approx(0.4 * 270)
    for _, text, _ in (block for block in found if block[0] == "python"):
        assert run([sys.executable, "-c", text])[1]


def test_the_reference_page_is_current():
    made = runpy.run_path(ROOT / "docs/make_reference.py")
    assert made["PAGE"].read_text(encoding="utf-8") == made["page"](), "run docs/make_reference.py"


@pytest.mark.parametrize("page", PAGES)
def test_every_link_and_named_file_exists(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    folders = "benchmarks|docs|examples|kernels|results|scenarios|study|tests"
    for path in re.findall(rf"[` ]((?:{folders})/[\w/]+\.(?:py|toml))", text):
        assert (ROOT / path).exists(), path


@pytest.mark.slow
def test_the_contributors_ageing_model_is_one_file(tmp_path):
    """A year's cycles, over 2,000, at 25 °C and with too little fade to matter."""
    package = tmp_path / "sunspan"
    for name in ("cluster", "kernels", "results", "scenarios", "study"):
        shutil.copytree(ROOT / name, package / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "__init__.py", package)
    [model] = [text for kind, text, _ in blocks("docs/contributing.md") if kind == "python"]
    (package / "kernels/_ageing/fixed_cycles.py").write_text(model, encoding="utf-8")
    script = (
        "import sunspan, systems\n"
        "site = systems.steady_site([0] * 8 + [1] * 8 + [0] * 8)\n"
        "case = sunspan.simulate(weather=site, ageing='fixed_cycles', calendar='off', years=1)\n"
        "print(case.life_years['main'] * case.cycles_per_year['main'])"
    )
    shutil.copy(ROOT / "tests/support/systems.py", tmp_path)
    cycles = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert float(cycles) == pytest.approx(2000, rel=0.02)
