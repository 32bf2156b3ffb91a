PYTHON ?= python3
# The kernels to build: `native` is those for this CPU alone, which takes half as long as `all`.
VARIANTS ?= native
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
TRACK := $(BIN)/python -m qecbench.tracking
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo install compiler test sanitize lint format speed scaling verdicts reference leaderboard site bench dashboard preview regress history-pull history-push wheels clean

demo: install  ## install, and compare every decoder on the toric code
	$(BIN)/bench compare --codes toric --decoders all

install: compiler $(VENV)/build.stamp  ## build this checkout into .venv
	@$(BIN)/python tools/install.py $(VARIANTS)

compiler:
	@for c in $${CXX:-c++ g++ clang++}; do command -v $$c >/dev/null && exit 0; done; \
	echo "qecbench needs a C++ compiler to build: install g++ or clang, or use a wheel." >&2; exit 1

test: VARIANTS = all
test: install $(VENV)/dev.stamp $(VENV)/track.stamp $(VENV)/site.stamp  ## run the tests; ARGS go to pytest
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder $(ARGS)

# Kernels check no bounds. This build also turns on Pythran's own assertions, which check each
# index against its array. It needs g++ on Linux, since Python must load the sanitizer first.
SANITIZED := $(CURDIR)/build/sanitize
# The tests that take each kernel through its paths and edge cases. Tests of rates are too slow.
KERNEL_TESTS := tests/decoders tests/harness/model/test_schedules.py tests/noise/test_leakage.py \
	tests/harness/decoding/test_windows.py tests/harness/decoding/test_stream.py \
	-k 'test_schedules or test_leakage or test_windows or test_stream or depend or syndrome or priors or lightest or overflow or words \
	or likelihood or gd_flip or empty or tiny or skip_rounds or inside_them or one_shot' \
	--ignore=tests/decoders/test_baselines.py --ignore=tests/decoders/test_peers.py
sanitize: install $(VENV)/dev.stamp  ## run the kernels' tests under ASan and UBSan; JOBS compile at once
	CXX=g++ $(BIN)/meson setup --reconfigure $(SANITIZED) -Dvariants=native -Doptimization=1 \
		-Db_sanitize=address,undefined -Db_lundef=false -Db_ndebug=false \
		-Dcpp_args=-g1 -Dpython.platlibdir=$(SANITIZED)/site
	$(BIN)/meson compile -C $(SANITIZED) --jobs $(or $(JOBS),0)
	rm -rf $(SANITIZED)/site
	$(BIN)/meson install -C $(SANITIZED) --no-rebuild --quiet
	LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
		PYTHONPATH=$(SANITIZED)/site $(BIN)/pytest --capture=sys $(or $(ARGS),$(KERNEL_TESTS))

lint: $(VENV)/dev.stamp  ## ruff on everything; strict mypy and the order of imports on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=harness:codes:noise:plugins $(BIN)/lint-imports --no-cache

format: $(VENV)/dev.stamp
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

speed: install  ## hold the decoders against their speed targets
	$(BIN)/python benchmarks/targets.py $(ARGS)

scaling: install $(VENV)/dev.stamp  ## measure what workers, the store and large tables cost
	$(BIN)/python benchmarks/campaigns.py
	$(BIN)/python benchmarks/tables.py

verdicts: install  ## check the claims of PAPERS, or all, and rewrite docs/papers.md
	$(BIN)/python tools/verdicts.py $(or $(STORE),build/verdicts.db) $(PAPERS)

reference: install $(VENV)/dev.stamp  ## on an idle machine, measure the suite's references, or ONLY some
	$(BIN)/python tools/reference.py $(or $(STORE),build/reference.db) \
		$(if $(WORKERS),--workers $(WORKERS)) $(if $(MINUTES),--minutes $(MINUTES)) --only $(ONLY)
	$(MAKE) leaderboard

leaderboard: install  ## rewrite docs/tables/leaderboard.md from the reference results
	$(BIN)/python tools/leaderboard.py

site: install $(VENV)/site.stamp  ## build the manual, with any dashboard, into build/site
	rm -rf build/site
	$(BIN)/python tools/website.py build/site .asv/html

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
