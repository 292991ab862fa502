PYTHON ?= $(shell command -v python3.11 || command -v python3)
PORT ?= 8000
VENV := .venv
BIN := $(VENV)/bin

TESTS := test test-long test-promises test-services test-faults test-each-fault test-browser

.PHONY: run install-dev lint $(TESTS)

# Tests run side by side, so threads inside the linear algebra would only compete.
$(TESTS): export OPENBLAS_NUM_THREADS = 1

# The tests start hundreds of processes, and each would compile the same source again.
unexport PYTHONDONTWRITEBYTECODE

run: $(VENV)/installed
	$(BIN)/linkcal serve --demo --port $(PORT)

install-dev: $(VENV)/installed-dev

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --dist worksteal --ignore tests/browser --ignore tests/faults

test-long: $(VENV)/installed-dev
	$(BIN)/pytest -n auto --dist worksteal --ignore tests/browser --ignore tests/faults -m long

# Needs the git history back to the first release.
test-promises: $(VENV)/installed-dev
	$(BIN)/pytest -m promises tests/promises

# Needs the programs of PostgreSQL and Redis, and starts servers of its own.
test-services: $(VENV)/installed-dev
	LINKCAL_TEST_REAL_WORKER=1 $(BIN)/python -m tests.services $(BIN)/pytest -m "database or services" tests/web tests/deployment

# These two need the same programs. They kill and restart processes and servers of their own.
test-faults: $(VENV)/installed-dev
	$(BIN)/pytest -m faults tests/faults

test-each-fault: $(VENV)/installed-dev
	$(BIN)/pytest -m "faults and not further_case" tests/faults

# Needs Chromium, and a package index to build the wheel.
test-browser: $(VENV)/installed-dev
	$(BIN)/pytest -m browser tests/browser

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Python compiles what it imports. Compiling every file of every package would double the time of the install.
$(VENV)/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed requirements-dev.txt
	$(BIN)/pip install --quiet --no-compile -r requirements-dev.txt
	touch $@
