PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark

demo: .venv/installed
	$(BIN)/ttcsched demo --out out/demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -rs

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
