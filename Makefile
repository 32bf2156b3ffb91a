PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo install test lint format speed clean

demo: install  ## install, and compare every decoder on the toric code
	$(BIN)/bench compare --codes toric --decoders all

# The build folder is kept, so only the kernels that changed are compiled again.
install: $(VENV)/build.stamp  ## build this checkout into .venv
	@echo "Building qecbench. The first build compiles the kernels, which takes a minute or two."
	@$(PIP) install --no-build-isolation --no-deps --config-settings=build-dir=build .

test: install $(VENV)/dev.stamp  ## run the tests; ARGS go to pytest
	$(BIN)/pytest $(ARGS)

lint: $(VENV)/dev.stamp  ## ruff on everything, strict mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(VENV)/dev.stamp
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

speed: install  ## hold the decoders against their speed targets
	$(BIN)/python benchmarks/targets.py $(ARGS)

clean:
	rm -rf $(VENV) build dist .asv

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python tools/requirements.py $* > $(VENV)/$*.txt
	$(PIP) install --requirement $(VENV)/$*.txt
	@touch $@
