PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
LOWEST := .venv-lowest
TESTS := -n 3 --dist worksteal --ignore tests/validation --ignore tests/interop

.PHONY: install demo compiled test simulate validate lowest lint docs benchmark wheel pins clean

install: $(READY)

$(READY): pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Stoker needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable '.[dev]'
	@touch $@

demo: $(READY)
	$(BIN)/stoker demo $(ARGS)

# The tests start many processes, and each would otherwise compile the source where Python writes no bytecode.
compiled: $(READY)
	@$(BIN)/python -m compileall -q controller drivers plant_models

test: compiled
	$(BIN)/pytest $(TESTS) -m "not slow" $(ARGS)

simulate: compiled
	$(BIN)/python -m tests.simulator $(ARGS)

validate: compiled
	$(BIN)/pytest $(TESTS) -m slow
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder tests/validation tests/interop $(ARGS)

# The tests again, with each dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tests/support/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --requirement $(LOWEST)/pins.txt --editable .
	$(LOWEST)/bin/pytest $(TESTS) $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python docs/make_reference.py

benchmark: export OPENBLAS_NUM_THREADS = 1
benchmark: $(READY)
	for name in $(or $(ONLY),studies planning seasonal history figures diagnosis consoles mqtt serving scan_cost bacnet); do $(BIN)/python -m benchmarks.$$name || exit; done

wheel: $(READY)
	$(BIN)/python -m build --wheel --no-isolation

# Moves every pin to the newest version that pyproject.toml allows.
pins:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip freeze --exclude-editable > requirements.txt

clean:
	rm -rf $(VENV) $(LOWEST) dist
