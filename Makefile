PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
VIEW := build/view
LOWEST := build/lowest
# As installing a wheel does. Where Python may not write bytecode, every process would compile the source afresh.
COMPILE := $(BIN)/python -m compileall -q data flows reliability tasks
# Side by side, in the groups that tests/conftest.py makes.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses logical --maxprocesses 6 \
	--dist loadgroup --no-loadscope-reorder

.PHONY: demo test test-slow test-quick test-lowest check bench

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

# The demo, a schedule, and what leans on a library's details, on the oldest versions that pyproject.toml allows.
test-lowest: $(LOWEST)/.has-all
	$(LOWEST)/bin/python -m compileall -q data flows reliability tasks
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest tests/flows/serve/test_smoke.py \
		tests/data/store/test_conditional_writes.py tests/reliability/test_compiled.py \
		tests/flows/test_web.py::test_a_page_is_compressed_and_sent_again_only_if_it_has_changed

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

$(LOWEST)/.has-all: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --requirement $(LOWEST)/pins.txt --editable . hypothesis pytest pytest-xdist
	touch $@

.venv/bin/python:
	$(PYTHON) -m venv .venv

.venv/.has-core: pyproject.toml constraints.txt | .venv/bin/python
	$(INSTALL) .
	touch $@

.venv/.has-%: pyproject.toml constraints.txt | .venv/bin/python
	$(INSTALL) '.[$*]'
	touch $@ .venv/.has-core
