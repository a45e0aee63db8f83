PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint .ci/constraints.txt

.PHONY: tables test lint types bench docs

tables: $(VENV)/.run
	$(BIN)/tarifwerk publish

test: lint types
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/sqlfluff lint sql

# mypy does not follow the package-dir mapping, so it gets a folder of links.
types: $(VENV)/.dev
	mkdir -p $(VENV)/typed/tarifwerk
	for part in flows transforms sql config; do ln -sfn "$(CURDIR)/$$part" $(VENV)/typed/tarifwerk/$$part; done
	MYPYPATH=$(VENV)/typed $(BIN)/mypy -p tarifwerk

bench: $(VENV)/.dev
	$(INSTALL) --editable ".[bench]"
	$(BIN)/python tests/benchmarks/run.py
	$(BIN)/python tests/benchmarks/institute.py
	$(BIN)/python tests/benchmarks/register.py

docs: $(VENV)/.run
	$(BIN)/python tests/support/reference_page.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml .ci/constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml .ci/constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[dev,dask]"
	touch $@ $(VENV)/.run
