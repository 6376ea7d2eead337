PYTHON ?= python3
BIN := .venv/bin
QUICK := $(addprefix tests/test_,$(addsuffix .py,claims compatibility misreads replan solve tables))

.PHONY: demo test test-oldest lint benchmark

demo: .venv/installed
	$(BIN)/ttcsched demo --out out/demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -rs

# The demo and the quick tests, on the oldest version of every dependency that pyproject.toml allows.
test-oldest: .venv-oldest/installed
	.venv-oldest/bin/ttcsched demo --out out/oldest
	.venv-oldest/bin/python -m pytest -q $(QUICK)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# make benchmark INSTANCES=folder [DATA=folder]
benchmark: .venv/installed
	$(BIN)/python benchmarks/solve.py $(INSTANCES) $(if $(DATA),--data $(DATA))

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv-oldest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	.venv-oldest/bin/python -m pip install --quiet --editable . $$($(PYTHON) .ci/oldest.py) pytest hypothesis
	touch $@
