PYTHON ?= python3
BIN := .venv/bin
PIP ?= $(BIN)/pip --disable-pip-version-check
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder --durations 5
KERNELS := $(addprefix kernels-,bounds tabu taylor hunt caterpillar exact small)

.PHONY: run test test-all install lint-and-kernels lint $(KERNELS)

run: install
	$(BIN)/snakemake --cores 8

test: lint-and-kernels
	$(PYTEST) -m "not long"

test-all: lint-and-kernels
	$(PYTEST)
	.ci/check_install --lowest-numba

# Without this, each process of the tests would compile all kernels for itself.
lint-and-kernels: install
	$(MAKE) --no-print-directory --jobs 2 lint $(KERNELS)

$(KERNELS): kernels-%: install
	$(BIN)/python -m qkpbench.jobs compile /dev/null $*

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qkpbench needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(PIP) install --quiet --constraint constraints.txt --editable '.[dev,scip]'
	touch $@
