PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
TRACK := $(BIN)/python -m qecbench.tracking
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo install test lint format speed scaling verdicts bench dashboard preview regress history-pull history-push wheels clean

demo: install  ## install, and compare every decoder on the toric code
	$(BIN)/bench compare --codes toric --decoders all

# The build folder is kept, so only the kernels that changed are compiled again.
install: $(VENV)/build.stamp  ## build this checkout into .venv
	@echo "Building qecbench. The first build compiles the kernels, which takes a few minutes."
	@$(PIP) install --no-build-isolation --no-deps --config-settings=build-dir=build .

test: install $(VENV)/dev.stamp $(VENV)/track.stamp  ## run the tests; ARGS go to pytest
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile $(ARGS)

lint: $(VENV)/dev.stamp  ## ruff on everything, strict mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(VENV)/dev.stamp
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

speed: install  ## hold the decoders against their speed targets
	$(BIN)/python benchmarks/targets.py $(ARGS)

scaling: install $(VENV)/dev.stamp  ## measure what workers and the store cost
	$(BIN)/python benchmarks/campaigns.py

verdicts: install  ## check the claims of PAPERS, or all, and rewrite docs/papers.md
	$(BIN)/python tools/verdicts.py $(or $(STORE),build/verdicts.db) $(PAPERS)

bench: install $(VENV)/track.stamp  ## measure this checkout with asv; ARGS=--quick only checks
	$(TRACK) bench $(ARGS)

dashboard: install $(VENV)/track.stamp  ## build and measure RANGE, and publish the site
	$(TRACK) dashboard $(RANGE) $(ARGS)

preview: $(VENV)/track.stamp  ## serve the dashboard on this machine
	$(BIN)/asv preview --browser

# make turns a command's exit code of 1 into 2, except in question mode, where + lines still run.
ifeq ($(MAKECMDGOALS),regress)
MAKEFLAGS += --question
endif
regress:  ## exit 1 if this checkout is slower or less accurate than BASE
	$(if $(BASE),,$(error name the commit to compare with, as in: make regress BASE=main))
	+@MAKEFLAGS= $(MAKE) --no-print-directory install PYTHON=$(PYTHON)
	+@MAKEFLAGS= $(TRACK) regress '$(BASE)' $(ARGS)

history-pull history-push: history-%:  ## keep the results on the branch asv-results
	bash tools/history.sh $*

wheels: $(VENV)/wheels.stamp  ## build portable wheels into dist/; on Linux this needs Docker
	$(BIN)/cibuildwheel --output-dir dist

clean:
	rm -rf $(VENV) build dist .asv/env .asv/base

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python tools/requirements.py $* > $(VENV)/$*.txt
	$(PIP) install --requirement $(VENV)/$*.txt
	@touch $@
