PYTHON ?= python3
# The releases of format version 1, with engine revisions 1 and 2. Benchmarks compare with the last.
RELEASES := 5273efd a4caf29
RELEASE := $(lastword $(RELEASES))
BIN := .venv/bin
# The checkout is installed in place, and stays plain Python.
PLAIN := BOXREPLAY_PLAIN=1
INSTALL := -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-compiled test-lowest failover repeatable archive-faults audit-faults releases lint bench bench-growth bench-archive bench-builds

demo: .venv/.demo
	$(BIN)/boxreplay demo

test: .venv/.test
	$(BIN)/pytest --numprocesses auto --maxprocesses 4
	$(BIN)/pytest --quiet tests/rules tests/core/test_state.py tests/core/test_split.py --cov=exchange.core --cov-branch \
		--cov-report=term-missing:skip-covered --cov-fail-under=98

test-compiled: .venv/.test
	.ci/test-compiled

# The oldest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/pins.txt
	$(PLAIN) .venv-lowest/bin/pip install --quiet --constraint .venv-lowest/pins.txt --editable '.[test]'
	.venv-lowest/bin/pytest --quiet --numprocesses auto --maxprocesses 4

# The leader is killed at 30 points and paused at 10, with FIX clients trading on PostgreSQL.
# Then the database itself is lost, and a synchronous or an asynchronous replica is promoted.
failover: .venv/.test
	BOXREPLAY_ALL_FAULTS=1 $(BIN)/pytest tests/live/test_failover.py tests/live/test_replicas.py

# QuickFIX plays one scenario 20 times, with random delays and every core kept busy.
repeatable: .venv/.test
	BOXREPLAY_ALL_FAULTS=1 $(BIN)/pytest tests/practice/test_quickfix.py

# `archive` is killed at each of its steps on both databases, meets a full disk at each, and runs across three takeovers.
archive-faults: .venv/.test
	BOXREPLAY_ALL_FAULTS=1 $(BIN)/pytest tests/archive/test_faults.py

# The audit on 200 generated days, and against one-line faults planted in the reducer.
audit-faults: .venv/.test
	AUDIT_SEEDS=200 $(BIN)/pytest --quiet tests/audit/test_clean_days.py -k every_mechanism
	$(BIN)/python -m tests.audit.mutating

# It lists each answer of a release that is another today. Every one must be a wrong result that was corrected.
releases: .venv/.test $(RELEASES:%=.venv-releases/%/.installed)
	$(BIN)/python -m tests.releases.promises $(RELEASES:%=.venv-releases/%)
	.venv-releases/$(RELEASE)/bin/python tests/releases/answers.py ask .venv-releases/stores .venv-releases/then.json
	$(BIN)/python tests/releases/answers.py ask .venv-releases/stores .venv-releases/now.json
	-$(BIN)/python tests/releases/answers.py compare .venv-releases/then.json .venv-releases/now.json

.venv-releases/%/.installed:
	$(PYTHON) -m venv $(@D)
	$(PLAIN) $(@D)/bin/python -m pip install --quiet --disable-pip-version-check git+file://$(CURDIR)@$*
	@touch $@

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Three builds, each installed in an environment of its own. The peers go beside the compiled one, so that they are
# never among the product's dependencies; pylobo needs its own version of Polars.
bench-builds: .venv/.demo .venv-bench/release/.$(RELEASE)
	for build in compiled plain; do $(PYTHON) -m venv --clear .venv-bench/$$build; done
	.venv-bench/compiled/bin/python $(INSTALL) .
	.venv-bench/compiled/bin/pip install --quiet --disable-pip-version-check --requirement benchmarks/requirements.txt
	$(PLAIN) .venv-bench/plain/bin/python $(INSTALL) .

bench: bench-builds
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.gateway $(foreach build,compiled plain release,$(build)=$(CURDIR)/.venv-bench/$(build)/bin/boxreplay)
	$(BIN)/python -m benchmarks.practice $(foreach build,compiled release,$(CURDIR)/.venv-bench/$(build)/bin/boxreplay)

bench-growth: bench-builds
	$(BIN)/python -m benchmarks.growth

bench-archive: bench-builds
	for build in compiled release; do .venv-bench/$$build/bin/python $(INSTALL) duckdb pyarrow; done
	$(BIN)/python -m benchmarks.archive --build compiled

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

.venv-bench/release/.$(RELEASE):
	$(PYTHON) -m venv --clear .venv-bench/release
	.venv-bench/release/bin/python $(INSTALL) git+file://$(CURDIR)@$(RELEASE)
	@touch $@
