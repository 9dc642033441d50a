PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
VIEW := build/view
# As installing a wheel does. Where Python may not write bytecode, every process would compile the source afresh.
COMPILE := $(BIN)/python -m compileall -q data flows reliability tasks
# Side by side, in the groups that tests/conftest.py makes.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses logical --maxprocesses 6 \
	--dist loadgroup --no-loadscope-reorder

.PHONY: demo test test-slow test-quick check bench

demo: .venv/.has-core
	$(BIN)/piperel demo

test: .venv/.has-test
	$(COMPILE)
	$(PYTEST) -m "not long"

test-slow: .venv/.has-test
	$(COMPILE)
	$(PYTEST) -m long

test-quick: .venv/.has-test
	$(COMPILE)
	$(PYTEST) -m "not server and not slow and not long"

# mypy and import-linter cannot follow setuptools' package map, so they read a folder of links.
check: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p $(VIEW)/piperel
	for layer in flows tasks data reliability; do ln -sfn ../../../$$layer $(VIEW)/piperel/$$layer; done
	cd $(VIEW) && $(BIN)/mypy --config-file ../../pyproject.toml -p piperel
	cd $(VIEW) && PYTHONPATH=. $(BIN)/lint-imports --no-cache --config ../../pyproject.toml

# One case alone: make bench ARGS="--case network"
bench: .venv/.has-bench
	$(COMPILE)
	$(BIN)/python benchmarks/speed/run.py $(ARGS)

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/.has-core: pyproject.toml constraints.txt | .venv/bin/python
	$(INSTALL) .
	touch $@

.venv/.has-%: pyproject.toml constraints.txt | .venv/bin/python
	$(INSTALL) '.[$*]'
	touch $@ .venv/.has-core
