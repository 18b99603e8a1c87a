PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run dashboard test lint dist test-wheel test-oldest test-platforms test-install browser

run: $(VENV)/.installed
	mkdir -p out
	$(BIN)/cpfjsp solve enzyme-plant --out out/enzyme-plant.html --out out/enzyme-plant.csv

dashboard: $(VENV)/.installed
	$(BIN)/cpfjsp dashboard

test: $(VENV)/.installed-dev browser
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

dist: $(VENV)/.installed-dev
	$(BIN)/python -m build

test-wheel: $(VENV)/.installed-dev
	bash .ci/try-wheel $(BIN)/python

test-oldest: browser
	$(PYTHON) -m venv --clear build/oldest
	$(PYTHON) .ci/oldest.py > build/oldest.txt
	build/oldest/bin/python -m pip install --quiet --constraint build/oldest.txt --editable '.[test]'
	build/oldest/bin/python -m pytest

test-platforms: $(VENV)/.installed-dev
	$(BIN)/python .ci/platforms.py

test-install: $(VENV)/.installed-dev
	$(BIN)/python .ci/try-install.py

# The browser tests drive the system's Chromium, which only root on Debian can add unasked.
browser:
	@command -v chromium >/dev/null \
	|| { [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null && apt-get update -qq \
	     && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium; } \
	|| echo "Chromium is missing. The browser tests need it: sudo apt-get install chromium"

# pip comes last, so a venv that failed half-way is made again.
$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/.installed
