# This file only sets up and calls. The workflow is the Snakefile.

BIN := .venv/bin
INSTALLED := .venv/installed

# An active conda environment is used if it was made for this checkout. We install nothing into any
# other, since our pins would replace its packages. Naming a PYTHON always chooses .venv.
ifneq ($(and $(CONDA_PREFIX),$(filter undefined,$(origin PYTHON))),)
  HAS_CHECKOUT := import importlib.util as u, os; \
	print(u.find_spec("snakemake") and os.path.samefile(u.find_spec("claimdep").origin, "lib/claimdep/__init__.py"))
  IS_BASE := $(or $(filter base,$(CONDA_DEFAULT_ENV)),$(shell test -d "$(CONDA_PREFIX)/condabin" && echo yes))
  ifeq ($(shell "$(CONDA_PREFIX)/bin/python" -I -c '$(HAS_CHECKOUT)' 2>/dev/null),True)
    BIN := "$(CONDA_PREFIX)"/bin
    INSTALLED :=
  else ifeq ($(IS_BASE)$(wildcard .venv/installed),)
    INSTALLED := conda-lacks-claimdep
  endif
endif

PYTHON ?= python3
SETTINGS = $(if $(PAPERS),papers="$(PAPERS)") $(CONFIG)
CHECK_PYTHON := import sys; sys.version_info >= (3, 11) or sys.exit( \
	"claimdep needs Python 3.11 to 3.13, and $(PYTHON) is %d.%d. " % sys.version_info[:2] \
	+ "Name another, as in: make PYTHON=python3.11")

.PHONY: full quick compare test test-slow test-all test-library lint snapshots site bench lab conda-lacks-claimdep

# Snakemake looks at every waiting job's inputs once per time span, which is a second by default.
full: PACE = --max-jobs-per-timespan 100/10s
full quick: $(INSTALLED)
	$(BIN)/snakemake $(PACE) --config size=$@ $(SETTINGS)

compare: $(INSTALLED)
	$(BIN)/snakemake compare --config dataset="$(or $(DATASET),rand)" $(CONFIG)

test: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal -m "not slow"

test-slow: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal -m slow

test-all: $(INSTALLED)
	$(BIN)/pytest -n auto --dist worksteal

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

conda-lacks-claimdep:
	@echo "The active conda environment, $(CONDA_PREFIX), does not hold this checkout. Run one of:" >&2
	@echo "  conda env create -f environment.yml && conda activate claimdep   # a new environment" >&2
	@echo "  python -m pip install -c constraints.txt -e '.[dev]'             # into the active one" >&2
	@echo "  make $(strip $(MAKECMDGOALS) PYTHON=python3)   # into .venv" >&2
	@exit 1

.venv/installed: pyproject.toml constraints.txt
	@test -x $(BIN)/pip || $(PYTHON) -c '$(CHECK_PYTHON)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable ".[dev]"
	$(BIN)/python -m compileall -q lib
	touch $@
