# Each target installs only what it needs into .venv, at the versions in constraints.txt.

VENV ?= .venv
BIN := $(VENV)/bin
PINS ?= constraints.txt
LOWEST := .venv-lowest
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(NEW_ENOUGH)' 2>/dev/null && { echo $$name; break; }; done)

# uv is several times quicker than pip, but does not read pip's settings, so a mirror set there gets pip.
# Bytecode is compiled now because Prefect's server starts three times slower without it.
PIP_INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c $(PINS)
UV_INSTALL = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c $(PINS)
HAS_MIRROR = $(BIN)/python -m pip config list | grep -Eq '\.(index-url|no-index)='
install = { ! $(HAS_MIRROR) && $(PIP_INSTALL) uv && $(UV_INSTALL) -e '$(1)'; } || $(PIP_INSTALL) -e '$(1)'

# The files start in the order that tests/speed.py gives them.
PYTEST = $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder
# The families of kernels side by side. Otherwise every process that the tests start compiles them all.
COMPILE = printf 'routing\ntimetable\nresources\nfutures\n' | xargs -n 1 -P 3 \
	$(BIN)/python -c 'import sys, routesel.kernels.warm_up as kernels; kernels.compile_kernels(sys.argv[1])'

.DELETE_ON_ERROR:
.PHONY: help demo quick kernels test lowest lint lint-scripts portable bench pins

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1\t/p' Makefile

demo: $(VENV)/.core ## Plan the example shop, play a breakdown and write the report
	@$(BIN)/routesel demo

quick: $(VENV)/.dev ## Run the tests that are not marked slow, for use while working
	$(PYTEST) -m 'not slow' --durations 5 --durations-min 3 $(ARGS)

kernels: $(VENV)/.dev
	@$(COMPILE)

test: kernels ## Run all tests in two processes; ARGS goes to pytest
	$(PYTEST) $(ARGS)

lowest: $(LOWEST)/pins.txt ## Run the tests on the lowest versions that pyproject.toml allows
	$(MAKE) test VENV=$(LOWEST) PINS=$<

lint: $(VENV)/.dev lint-scripts ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-scripts: node_modules/.installed ## Check only the page's JavaScript, which needs Node 20 and npm
	node_modules/.bin/tsc
	node_modules/.bin/biome check --error-on-warnings
	cmp node_modules/lit-html/lit-html.js connectors/page/static/vendor/lit-html.js

portable: $(VENV)/.dev ## Check the types for Windows and macOS, and that every dependency has wheels there
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(PIP_INSTALL) uv
	for system in x86_64-pc-windows-msvc aarch64-apple-darwin; do for python in 3.11 3.13; do \
		MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet --only-binary :all: --all-extras -c $(PINS) \
			--python-platform $$system --python-version $$python pyproject.toml >/dev/null || exit 1; done; done

bench: $(VENV)/.bench ## Compare the solvers; ARGS goes to the benchmark
	$(BIN)/python -m benchmarks.solvers $(ARGS)

pins: $(VENV)/.dev ## Move constraints.txt to the newest versions that pyproject.toml allows
	$(PIP_INSTALL) uv
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --all-extras --no-annotate \
		--custom-compile-command 'make pins' --output-file constraints.txt pyproject.toml

$(LOWEST)/pins.txt: pyproject.toml .ci/lowest.py
	@mkdir -p $(LOWEST)
	$(PYTHON) .ci/lowest.py > $@

# package.json pins exact versions. A lock file would also record the registry that it was made with.
node_modules/.installed: package.json
	@command -v npm >/dev/null || { echo 'Checking the JavaScript needs Node 20 or newer, with npm.' >&2; exit 1; }
	@npm install --no-package-lock --ignore-scripts --no-audit --no-fund --no-update-notifier --loglevel error >/dev/null
	@touch $@

$(VENV)/.created:
	@$(or $(PYTHON),false) -c '$(NEW_ENOUGH)' || \
		{ echo 'routesel needs Python 3.11 or newer. Name one: make demo PYTHON=/path/to/python' >&2; exit 1; }
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.core: pyproject.toml $(PINS) | $(VENV)/.created
	@echo 'Installing routesel into $(VENV)' >&2
	@$(call install,.)
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml $(PINS) | $(VENV)/.created
	@echo 'Installing routesel[$*] into $(VENV)' >&2
	@$(call install,.[$*])
	@touch $@ $(VENV)/.core
