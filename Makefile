PYTHON ?= $(shell command -v python3.11 || command -v python3)
PORT ?= 8000
VENV := .venv
BIN := $(VENV)/bin

.PHONY: run test test-browser test-services test-faults lint

# Tests run side by side, so threads inside the linear algebra would only compete.
test test-browser test-services test-faults: export OPENBLAS_NUM_THREADS = 1

run: $(VENV)/installed
	$(BIN)/linkcal serve --demo --port $(PORT)

test: $(VENV)/installed-dev
	$(BIN)/pytest -n auto

# Needs Chromium, and a package index to build the wheel.
test-browser: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 -m "browser or install"

# Needs the programs of PostgreSQL and Redis, and starts servers of its own.
test-services: $(VENV)/installed-dev
	LINKCAL_TEST_REAL_WORKER=1 $(BIN)/python -m tests.services $(BIN)/pytest -n 2 -m "" tests/web tests/deployment

# Needs the same programs. It kills and restarts processes and servers of its own.
test-faults: $(VENV)/installed-dev
	$(BIN)/pytest -m faults

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed requirements-dev.txt
	$(BIN)/pip install --quiet -r requirements-dev.txt
	touch $@
