PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint .ci/constraints.txt
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile
AXE := $(VENV)/node_modules/axe-core/axe.min.js
FOLDERS := flows transforms sql config
TYPED := $(VENV)/typed
LINKS := $(FOLDERS:%=$(TYPED)/tarifwerk/%)
# Few of the installed modules are ever imported, so those are compiled on first use, and kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: tables test quick lint types bench docs catalogues

tables: $(VENV)/.run
	$(BIN)/tarifwerk publish

test: lint types $(AXE)
	$(PYTEST)

quick: lint types
	$(PYTEST) -m "not slow"

lint: $(VENV)/.dev | $(LINKS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/sqlfluff lint --processes 2 sql
	PYTHONPATH=$(TYPED) $(BIN)/lint-imports --no-cache --no-logo
	@for folder in $(FOLDERS); do \
	  ! grep -rn --include='*.py' "^ *from tarifwerk\.$$folder" $$folder || { echo "Import these relatively."; exit 1; }; \
	done

types: $(VENV)/.dev | $(LINKS)
	MYPYPATH=$(TYPED) $(BIN)/mypy -p tarifwerk

# mypy, import-linter and editors do not follow the package-dir mapping, so they get a folder of links.
$(TYPED)/tarifwerk/%: | $(BIN)/python
	mkdir -p $(@D)
	ln -sfn "$(CURDIR)/$*" $@

bench: $(VENV)/.dev
	$(INSTALL) --editable ".[bench]"
	$(BIN)/python tests/benchmarks/run.py
	$(BIN)/python tests/benchmarks/plans.py
	$(BIN)/python tests/benchmarks/institute.py
	$(BIN)/python tests/benchmarks/register.py

docs: $(VENV)/.run
	$(BIN)/python tests/support/reference_page.py

catalogues: $(VENV)/.run
	$(BIN)/python tests/support/catalogues.py $(NEW)

# Without npm the test of accessibility is skipped, except in CI.
$(AXE): | $(BIN)/python
	-npm install --silent --prefix $(VENV) --no-save --ignore-scripts axe-core@4.14.1

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml .ci/constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(VENV)/.dev: pyproject.toml .ci/constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable ".[dev,dask,s3]"
	touch $@ $(VENV)/.run
