PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := api base cli codegen device editor firmware hil_tests model recordings report trainer
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

DEBIAN_TOOLS := gcc g++ cmake pkg-config procps \
	gcc-avr avr-libc avrdude simavr libsimavr-dev libelf-dev arduino-core-avr arduino-builder \
	gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm gcc-riscv64-unknown-elf qemu-system-misc \
	frama-c-base chromium dbus-daemon

# The tests run in parallel themselves.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1
# The tests start Python hundreds of times, and without cached bytecode each start compiles the source again.
unexport PYTHONDONTWRITEBYTECODE

# One more than the cores, because many tests spend their time waiting for an emulated board.
WORKERS ?= $(shell $(PYTHON) -c "import os; print(os.cpu_count() + 1)")
IN_PARALLEL = -n $(WORKERS) --dist worksteal

RENODE := $(CURDIR)/$(VENV)/renode
BOARD_TESTS := tests/boards
SMOKE_TESTS := tests/test_smoke.py tests/test_golden.py tests/recordings

.PHONY: demo test test-slow test-oldest test-boards test-windows lint types layers scripts tools renode

demo: $(VENV)/.installed
	$(BIN)/motegen demo

test: $(VENV)/.installed
	$(BIN)/pytest $(IN_PARALLEL) --ignore $(BOARD_TESTS) -m "not slow" $(PYTEST_ARGS)

test-slow: $(VENV)/.installed
	$(BIN)/pytest $(IN_PARALLEL) -m slow $(PYTEST_ARGS)

# The boards on Renode run in real time, so these run one at a time.
test-boards: $(VENV)/.installed $(RENODE)
	PATH="$$PATH:$(RENODE)/bin" $(BIN)/pytest $(BOARD_TESTS) $(PYTEST_ARGS)

test-windows: $(VENV)/.installed
	SUDO=$(SUDO) .ci/wine $(VENV)

renode: $(RENODE)

$(RENODE): | $(VENV)/.installed
	micromamba create --quiet --yes --prefix $@ --channel conda-forge renode-cli

# A short run on the lowest version of each dependency that pyproject.toml allows.
test-oldest: $(VENV)/oldest/.installed
	$(VENV)/oldest/bin/pytest $(SMOKE_TESTS)

lint: types layers scripts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/source
	MYPYPATH=$(VENV)/source $(BIN)/mypy $(FOLDERS:%=-p motegen.%) -p benchmarks

scripts:
	cd editor && npx --yes @biomejs/biome@2.6.12 ci --error-on-warnings .

layers: $(VENV)/source
	PYTHONPATH=$(VENV)/source $(BIN)/lint-imports

# The linters cannot follow pyproject.toml's mapping of the folders under `motegen`, so links spell it out.
$(VENV)/source: $(VENV)/.linters
	mkdir -p $@/motegen
	for folder in $(FOLDERS); do ln -sfn "$(CURDIR)/$$folder" $@/motegen/$$folder; done
	touch $@

tools:
	$(SUDO) apt-get update
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $(DEBIAN_TOOLS)

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@

$(VENV)/.linters: $(VENV)/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[lint,dask]'
	touch $@

$(VENV)/oldest/.installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	sed -n '/^dependencies = /,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml > $(@D)/oldest.txt
	$(@D)/bin/pip install --quiet --disable-pip-version-check --constraint $(@D)/oldest.txt --editable '.[test]'
	touch $@
