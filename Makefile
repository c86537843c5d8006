PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST ?= .venv-lowest
# Many tests wait on sockets, so there are more workers than a small machine has cores.
PYTEST_FLAGS ?= --numprocesses 4 --dist worksteal
# macOS differs from Linux only in these.
BY_PLATFORM = $(shell grep -rl --include='*.py' sys.platform controller drivers sim_rig)

# Modules are compiled on first use. Without a cache, every process would compile them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo dev test test-end-to-end test-lowest lint site

demo: $(VENV)/.installed
	$(BIN)/stepstress demo

dev: $(VENV)/.installed-dev

test: dev
	$(BIN)/pytest $(PYTEST_FLAGS) -m "not end_to_end"

test-end-to-end: dev
	$(BIN)/pytest $(PYTEST_FLAGS) -m end_to_end

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest $(PYTEST_FLAGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin $(BY_PLATFORM)
	$(BIN)/lint-imports

# Every warning, such as a broken link, fails the build.
site: dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --nitpicky --conf-dir docs \
		--doctree-dir build/doctrees . build/site

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.installed

# Each lower bound becomes a pin, so that bounds which cannot hold together fail to install.
$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '"[a-z][]a-z0-9_[-]*>=[0-9.]+' $< | sed -E 's/"|\[.*\]//g; s/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --constraint $(LOWEST)/pins.txt --editable '.[dev]'
	touch $@
