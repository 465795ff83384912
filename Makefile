PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DOCS_VENV ?= .venv-docs

.PHONY: demo test test-oldest benchmarks docs clean

demo: $(VENV)/.installed
	@$(BIN)/mgrit-bounds table

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto

# Each declared lower bound becomes a pin.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python -m pip install --quiet --editable ".[test]" $$(sed -n \
		'/^dependencies/,/^test/p' pyproject.toml | grep -o '[a-z0-9-]*>=[0-9.]*' | sed 's/>=/==/')
	OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/pytest -q -n auto

benchmarks: $(VENV)/.installed
	$(BIN)/python benchmarks/run_all.py

docs: $(DOCS_VENV)/.installed
	rm -rf build/docs
	$(DOCS_VENV)/bin/python docs/assemble.py build/docs-source
	$(DOCS_VENV)/bin/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs \
		--doctree-dir build/docs-trees build/docs-source build/docs
	@echo "Open build/docs/index.html"

clean:
	rm -rf $(VENV) .venv-* build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.installed

$(DOCS_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(DOCS_VENV)
	$(DOCS_VENV)/bin/python -m pip install --quiet --editable ".[docs]"
	@touch $@
