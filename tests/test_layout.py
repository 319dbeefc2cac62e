"""The shape of the project: its layers, its list of packages and its public face."""

import ast
import importlib.util
import subprocess
import sys
import tomllib
from pathlib import Path

import sunspan

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "kernels": set(),
    "cluster": set(),
    "results": set(),
    "scenarios": {"kernels"},
    "study": {"kernels", "cluster", "results", "scenarios"},
}


def imports_of(layer):
    for path in (ROOT / layer).rglob("*.py"):
        package = ".".join(("sunspan", *path.relative_to(ROOT).parent.parts))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for layer, allowed in MAY_IMPORT.items():
        used = {name.split(".")[1] for name in imports_of(layer) if name.startswith("sunspan.")}
        assert used - {layer, "__version__"} <= allowed, layer


def test_kernels_know_nothing_of_tables_clusters_or_stores():
    libraries = {name.split(".")[0] for name in imports_of("kernels")}
    assert "numba" in libraries
    assert not libraries & {"pandas", "dask", "distributed", "zarr", "xarray"}


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for layer in MAY_IMPORT for path in (ROOT / layer).rglob("*.py")}
    found = {".".join(("sunspan", *folder.relative_to(ROOT).parts)) for folder in folders}
    assert set(listed) == found | {"sunspan"}


def test_every_module_is_private():
    public = [
        path for layer in MAY_IMPORT for path in (ROOT / layer).iterdir() if path.name[0] != "_"
    ]
    assert public == []


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(sunspan, name).__doc__ for name in sunspan.__all__)


def test_help_imports_none_of_the_heavy_libraries():
    script = "import sys, sunspan.study._cli as c; c.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "pandas", "numba", "xarray", "dask", "pydantic"} & set(loaded)
