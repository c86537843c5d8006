PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Modules are compiled on first use. Without a cache, every process would compile them again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo dev test lint

demo: $(VENV)/.installed
	$(BIN)/stepstress demo

dev: $(VENV)/.installed-dev

# Many tests wait on sockets, so there are more workers than a small machine has cores.
test: dev
	$(BIN)/pytest --numprocesses 4 --dist worksteal

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.installed
