PYTHON ?= python3
BIN := .venv/bin
COMPILE := $(BIN)/python -m qkpbench.jobs compile /dev/null

.PHONY: run test test-all install lint kernels

run: install
	$(BIN)/snakemake --cores 8

test: lint kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile --durations 5 -m "not long"

test-all: lint kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile --durations 5

# Otherwise each process of the tests would compile them all for itself.
kernels: install
	$(COMPILE) bounds & $(COMPILE) taylor && $(COMPILE) tabu && $(COMPILE) hunt && wait $$!

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qkpbench needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev,scip]'
	touch $@
