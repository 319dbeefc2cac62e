PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow test-generic test-slurm lint

demo: .venv/demo-installed
	rm -rf out/demo && mkdir -p out/demo
	$(BIN)/sunspan run examples/home.toml --out out/demo/home.zarr
	$(BIN)/sunspan report out/demo/home.zarr --out out/demo/report.html

test: .venv/dev-installed
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

test-slow: .venv/dev-installed
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

test-generic:
	NUMBA_CPU_NAME=generic $(MAKE) test test-slow

# As root, with the Debian packages slurm-wlm, slurmdbd, mariadb-server, munge and iproute2.
test-slurm: .venv/dev-installed
	bash tests/support/with_slurm.sh $(BIN)/pytest -q tests/study/test_slurm.py

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/demo-installed
