PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint bench kills fuzz nights drawing pins lowest

demo: $(VENV)/.installed
	$(BIN)/varflow demo demo

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile

# mypy and import-linter find the top-level folders by their links. Without links they get a copy.
FOLDERS := flows sql tasks warehouse
WHOLE := $(if $(wildcard varflow/flows/__init__.py),.,build/whole)

lint: $(VENV)/.installed-test $(WHOLE)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd $(WHOLE) && "$(abspath $(BIN))/mypy"
	cd $(WHOLE) && "$(abspath $(BIN))/lint-imports"
	$(BIN)/sqlfluff lint sql

.PHONY: build/whole
build/whole:
	rm -rf $@ && mkdir -p $@
	cp -Rp pyproject.toml varflow $@
	cd $@/varflow && rm -f $(FOLDERS)
	cp -Rp $(FOLDERS) $@/varflow

bench: $(VENV)/.installed-test
	$(BIN)/python -m benchmarks

drawing: $(VENV)/.installed
	$(BIN)/python -m varflow.tasks.engine.drawing docs/architecture.md

kills: $(VENV)/.installed-test
	PYTHONPATH=tests $(BIN)/python -m support.kills $(ARGS)

# Runs with different seeds can go side by side: make nights NIGHTS=1000 SEED=2
NIGHTS ?= 2000
SEED ?= 1
nights: $(VENV)/.installed-test
	PYTHONPATH=tests $(BIN)/python -m record.nights --nights $(NIGHTS) --seed $(SEED)

SECONDS ?= 600
fuzz: $(VENV)/.installed-test
	PYTHONPATH=tests $(BIN)/python -m support.fuzz $(SECONDS) $(SEED)

# Needs uv.
pins:
	uv pip compile --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		--quiet --output-file constraints.txt pyproject.toml

# The tests, on the lowest version that pyproject.toml allows of each package. Needs uv.
lowest:
	uv venv --quiet --clear --seed --python $(PYTHON) build/lowest
	uv pip install --quiet --python build/lowest --resolution lowest-direct --all-extras \
		--requirements pyproject.toml --editable .
	build/lowest/bin/python -m pytest -n 2 --dist loadfile

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "varflow needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing varflow into $(VENV) ..."
	$(PIP) -e .
	@touch $@

$(VENV)/.installed-test: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing varflow and its test tools into $(VENV) ..."
	$(PIP) -e '.[test]'
	@touch $@ $(VENV)/.installed
