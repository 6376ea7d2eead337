PYTHON ?= python3
BIN := .venv/bin
# The oldest and the newest Python that pyproject.toml allows.
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.14
INSTALL := -m pip install --quiet
# For the tests, bytecode is written on first import: most of the dependencies' modules are never imported.
unexport PYTHONDONTWRITEBYTECODE
TEST_TOOLS := pytest hypothesis
QUICK := tests/checking tests/operations tests/test_compatibility.py tests/repair/test_solve.py \
	tests/formats/test_misreads.py tests/formats/test_tables.py tests/formats/test_reports.py \
	tests/formats/test_limits.py tests/runtime/test_failures.py

.PHONY: demo test test-long test-oldest test-newest compiled lint benchmark verify-records reference tutorials site

demo: .venv/installed
	$(BIN)/ttcsched demo --out out/demo

test: compiled
	$(BIN)/python -m pytest -q -rs -n 2 --dist worksteal

# More seeds of the comparisons with brute force, the slower runs of the command, and the runs on public data.
test-long: .venv/installed-dev compiled
	$(BIN)/python -m pytest -q -rs -n 2 --dist worksteal -m long

# The fleet example and the quick tests, on the oldest or the newest Python and dependencies.
test-oldest test-newest: test-%: .venv-%/installed
	.venv-$*/bin/ttcsched solve examples/fleet --time-limit 10 --out out/$*
	.venv-$*/bin/ttcsched check examples/fleet out/$*/schedule.csv --bound
	.venv-$*/bin/python -m pytest -q $(QUICK)

# The kernels are compiled once, before the two test workers start.
compiled: .venv/installed-test
	$(BIN)/python -c "from ttcsched.runtime.compiler import compile_all; compile_all()"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Rewrites docs/reference from the docstrings and the help texts.
reference: .venv/installed
	$(BIN)/python manual/reference.py

# Puts today's output into the README and the tutorials.
tutorials: .venv/installed
	$(BIN)/python manual/tutorials.py

# The manual as a site, in out/site.
site: .venv/installed-site reference
	$(BIN)/mkdocs build --quiet

# make benchmark SCENARIOS="crowded/medium some/folder": the default method beside CP-SAT and HiGHS.
benchmark: .venv/installed-benchmark
	$(BIN)/python benchmarks/solve.py $(or $(SCENARIOS),medium)

# Checks every schedule and certificate in records/. DATA=folder adds the public sets, and ONLY=pattern picks some.
verify-records: .venv/installed
	$(if $(DATA),TTCSCHED_DATA="$(DATA)") $(BIN)/python benchmarks/records.py verify $(ONLY)

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/installed-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --no-compile --editable ".[$*]"
	touch $@ .venv/installed

.venv-oldest/installed: pyproject.toml
	$(OLDEST_PYTHON) -m venv --clear .venv-oldest
	.venv-oldest/bin/python $(INSTALL) --no-compile --editable . $$($(OLDEST_PYTHON) .ci/oldest.py) $(TEST_TOOLS)
	touch $@

.venv-newest/installed: pyproject.toml
	$(NEWEST_PYTHON) -m venv --clear .venv-newest
	.venv-newest/bin/python $(INSTALL) --no-compile --editable . $(TEST_TOOLS)
	touch $@
