# This file only sets up and calls. The workflow is the Snakefile.

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
SETTINGS = $(if $(PAPERS),papers="$(PAPERS)") $(CONFIG)
CHECK_PYTHON := import sys; sys.version_info >= (3, 11) or sys.exit( \
	"claimdep needs Python 3.11 to 3.13, and $(PYTHON) is %d.%d. " % sys.version_info[:2] \
	+ "Name another, as in: make PYTHON=python3.11")

.PHONY: full quick compare test test-slow test-all test-library lint snapshots site bench lab

full quick: $(INSTALLED)
	$(BIN)/snakemake --config size=$@ $(SETTINGS)

compare: $(INSTALLED)
	$(BIN)/snakemake compare --config dataset="$(or $(DATASET),rand)" $(CONFIG)

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal -m slow

test-all: test test-slow

test-library: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal $(addprefix tests/,numerics display reading portfolio fitting margins forecasts pricing core models plans laws) -m "not slow"

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

snapshots: $(INSTALLED)
	$(BIN)/python tests/snapshots/update.py $(PAPERS)

site: $(INSTALLED)
	$(BIN)/python docs/build.py

bench: $(INSTALLED)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python benchmarks/run.py $(ROWS)

lab: $(INSTALLED)
	$(BIN)/jupyter lab notebooks --allow-root $(OPTIONS)

$(INSTALLED): pyproject.toml constraints.txt
	@test -x $(BIN)/pip || $(PYTHON) -c '$(CHECK_PYTHON)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev]"
	$(BIN)/python -m compileall -q lib
	touch $@
