PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# Between them, these tests use every library that pyproject.toml names.
LIBRARY_TESTS := tests/files tests/solver tests/static_placement tests/mobility/formats \
	tests/coordinator tests/results tests/analysis/report/test_page.py tests/cli/test_run.py \
	tests/experiments/studies/test_sweep.py tests/user_code/test_fingerprint.py \
	tests/simulation/test_user_policy.py tests/test_newcomers.py tests/cli/test_surroundings.py
OLDEST := .venv/oldest

.PHONY: demo test test-oldest lint bench

demo: .venv/installed
	$(BIN)/flocklet run subway-3d --policy dmcp,pmcp,dkmeans --engine ray

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n 2

# The lowest version of each dependency, on Python 3.11. LIBRARY_TESTS=tests runs the whole suite.
test-oldest:
	$(PYTHON) -m venv $(OLDEST)
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)[>=]=\(.*\)",/\1==\2/p' pyproject.toml >$(OLDEST)/pins.txt
	$(OLDEST)/bin/python -m pip install --quiet --disable-pip-version-check -r $(OLDEST)/pins.txt \
		pyogrio==0.12.0 geopandas hypothesis openpyxl pytest pytest-xdist
	$(OLDEST)/bin/python -m pytest -q $(LIBRARY_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python benchmarks/speed.py

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	@touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) -e '.[$*]'
	@touch $@
