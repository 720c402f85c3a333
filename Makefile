# This file only sets up and calls. The workflow is the Snakefile.

PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
SETTINGS = $(if $(PAPERS),papers="$(PAPERS)") $(CONFIG)

.PHONY: full quick test lint snapshots lab

full quick: $(INSTALLED)
	$(BIN)/snakemake --config size=$@ $(SETTINGS)

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

snapshots: $(INSTALLED)
	$(BIN)/python tests/snapshots/update.py $(PAPERS)

lab: $(INSTALLED)
	$(BIN)/jupyter lab notebooks

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[workflow,dev]"
	touch $@
