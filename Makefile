PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
NODE_MODULES := tests/javascript/node_modules

.PHONY: serve test test-slow test-faults test-browser test-node lint bench clean

serve: .venv/.run
	@exec $(BIN)/thalweg serve $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -n 3 --dist loadgroup $(ARGS)

test-slow: .venv/.dev
	$(BIN)/pytest -n 3 --dist loadgroup -m slow tests/test_docs.py tests/service/test_openapi.py $(ARGS)

test-faults: .venv/.dev
	$(BIN)/pytest -n 3 --dist loadgroup -m faults tests/service/faults $(ARGS)

test-browser: .venv/.dev
	$(BIN)/pytest -n 2 -m browser tests/browser $(ARGS)

test-node: .venv/.dev $(NODE_MODULES)
	$(BIN)/pytest -m node tests/javascript $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict thalweg service worker migrations

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info $(NODE_MODULES)

$(NODE_MODULES): tests/javascript/package.json
	cd $(@D) && npm install --no-package-lock --ignore-scripts --no-audit --no-fund
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Thalweg needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Thalweg into .venv (about a minute, once)"
	$(INSTALL) -e .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[$*]'
	@touch $@ .venv/.run
