PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv/lowest
unexport PYTHONDONTWRITEBYTECODE  # tests start many interpreters, which should compile a module once

.PHONY: demo docs test lint pytest test-lowest benchmark

demo: .venv/installed
	$(BIN)/pinchwave compare examples/room.toml
	$(BIN)/pinchwave plot examples/room.toml -o demo.png

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

# Side by side, since on a first run one of pytest's workers mostly waits for the kernels that the other compiles.
test: .venv/installed-dev
	$(MAKE) --jobs=2 --keep-going --no-print-directory lint pytest

lint: docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

pytest: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# The tests on the lowest versions that pyproject.toml declares. TESTS narrows them, as in TESTS=tests/test_cli.py.
test-lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable ".[dask,explore]"
	$(BIN)/uv pip install --quiet --python $(LOWEST) hypothesis pytest
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/pytest -q $(TESTS)

benchmark: .venv/installed
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/installed
