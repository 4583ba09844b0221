PYTHON ?= python3
BIN := .venv/bin
# The checkout is installed in place, and stays plain Python.
PLAIN := BOXREPLAY_PLAIN=1
INSTALL := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint bench

demo: .venv/.demo
	$(BIN)/boxreplay demo

test: .venv/.test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4
	$(BIN)/pytest --quiet tests/rules tests/core/test_state.py --cov=exchange.core --cov-branch \
		--cov-report=term-missing:skip-covered --cov-fail-under=98

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The peers get an environment of their own, so that they are never among the product's dependencies.
bench: .venv-bench/.installed
	.venv-bench/bin/python -m benchmarks.peers

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml constraints.txt | $(BIN)/python
	$(PLAIN) $(BIN)/python $(INSTALL) --editable .
	@touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(PLAIN) $(BIN)/python $(INSTALL) --editable '.[test]'
	@touch $@

.venv/.lint: .venv/.test
	$(PLAIN) $(BIN)/python $(INSTALL) --editable '.[lint]'
	@touch $@

.venv-bench/.installed: pyproject.toml constraints.txt benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python $(INSTALL) --editable . --requirement benchmarks/requirements.txt
	@touch $@
