PYTHON ?= python3
BIN := .venv/bin

.PHONY: quickstart test test-slow test-cluster lint bench docs site

quickstart: .venv/.installed
	$(BIN)/spsweep launch quickstart

test: .venv/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m "not slow"

test-slow: .venv/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m slow

# As root, with the packages that .ci/run installs.
test-cluster: .venv/.installed-dev .venv/wheels/.complete .venv/lowest/.complete
	tests/cluster/sealed $(BIN)/python -m pytest tests/cluster

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks

docs: .venv/.installed
	$(BIN)/python -m spsim.sweep.schema docs
	$(BIN)/python -m docgen.feature_page

site: .venv/.installed-dev
	$(BIN)/python -m docgen.site

# The test bed has no route to an index, so its hosts install from here.
.venv/wheels/.complete: .venv/.installed-dev
	$(BIN)/pip freeze --exclude-editable > .venv/versions.txt
	$(BIN)/pip wheel --quiet --wheel-dir $(@D) --constraint .venv/versions.txt . hatchling
	rm $(@D)/spsweep-*.whl
	touch $@

# The lowest versions that are accepted. They are installed here, and run in the test bed alone.
.venv/lowest/.complete: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m venv --clear $(@D)
	$(BIN)/python tests/cluster/lowest.py > $(@D)/pins.txt
	$(@D)/bin/pip install --quiet --constraint $(@D)/pins.txt --editable . pytest
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed
