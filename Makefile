# Every target makes its own environment, so a fresh machine needs only Python 3.11+ and make.
PYTHON ?= python3

.PHONY: demo test test-quick lint docs bench test-oldest test-newest test-wheel clean

demo: .venv-demo/ready
	mkdir -p build
	.venv-demo/bin/norta-fit demo --report build/report.html

# The tests run in parallel, so each keeps to one BLAS thread.
test: .venv/ready
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/pytest -n auto

test-quick: .venv/ready
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/pytest -n auto -m "not slow"

lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/ready
	rm -rf build/docs docs/generated
	.venv/bin/sphinx-build --quiet --fail-on-warning docs build/docs

bench: .venv-bench/ready
	set -e; for name in matching repair sampling fitting series stream importing everyday marginal_tables \
		calendar_speed unseen_days day_ahead made_up_centres steady_totals year_ahead workload_speed \
		unseen_work queueing mixture unseen_rows constraints_speed peers; do \
		.venv-bench/bin/python benchmarks/$$name.py; done

# The oldest release of each direct dependency that pyproject.toml allows.
test-oldest: .venv-oldest/ready
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/pytest -n auto

# The newest Python for which every dependency has a wheel, and their newest releases.
test-newest:
	PYTHON=$(PYTHON) bash .ci/newest .venv-newest
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv-newest/bin/pytest -n auto

test-wheel:
	PYTHON=$(PYTHON) bash .ci/installed

clean:
	rm -rf .venv .venv-* build dist docs/generated

.venv/ready: EXTRAS = test,lint,docs
.venv-demo/ready: EXTRAS = data,plot
.venv-bench/ready: EXTRAS = bench
.venv/ready .venv-demo/ready .venv-bench/ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@

.venv-oldest/ready: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv $(@D)
	$(PYTHON) .ci/oldest.py > $(@D)/constraints.txt
	$(@D)/bin/python -m pip install --quiet --constraint $(@D)/constraints.txt --editable ".[test]"
	touch $@
