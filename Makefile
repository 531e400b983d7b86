PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
NOTEBOOKS ?= $(wildcard book/*.ipynb)
# Notebooks start their kernel as "python", which has to be this environment's.
export PATH := $(BIN):$(PATH)

.PHONY: book test lab benchmarks outputs clean

book: $(VENV)/.installed  ## Run every chapter, the full study included, and build the site
	"$(BIN)/jupyter-book" build . --all --warningiserror --keep-going
	@echo "Open $(CURDIR)/_build/html/index.html"

test: $(VENV)/.installed  ## Lint, check types, and run the tests and the notebooks
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/pytest" --nbval

lab: $(VENV)/.installed  ## Open the chapters in JupyterLab
	"$(BIN)/jupyter" lab book

benchmarks: $(VENV)/.installed  ## Print every speed and memory figure
	"$(BIN)/python" -m benchmarks

outputs: $(VENV)/.installed  ## Refresh the outputs that the notebooks store and the tests compare
	"$(BIN)/jupyter" nbconvert --to notebook --execute --inplace $(NOTEBOOKS) \
		--ExecutePreprocessor.store_widget_state=False --ExecutePreprocessor.record_timing=False \
		--CoalesceStreamsPreprocessor.enabled=True
	"$(BIN)/python" book/_tools/drop_widget_views.py $(NOTEBOOKS)

clean:
	rm -rf _build

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "raimlab needs Python 3.11 or newer: name one with make PYTHON=...")'
	$(PYTHON) -m venv "$(VENV)"
	"$(BIN)/python" -m pip install --quiet --editable ".[dev]"
	touch "$@"
