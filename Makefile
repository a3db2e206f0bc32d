PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-installs test-windows lint clean

demo: .venv/installed
	$(BIN)/notewire serve --demo

# The tests start many daemons, each of which would else compile notewire's Python anew.
test: export PYTHONDONTWRITEBYTECODE =
test: .venv/installed-test
	$(BIN)/python -c 'from notewire.service.warming import compile_all; compile_all()'  # once, not in every worker
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder  # BLAS threads would only spin

test-installs: .venv/installed-test
	bash .ci/installs

test-windows: .venv/installed-test
	bash .ci/windows $(TESTS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

clean:
	rm -rf .venv build dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "notewire needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch .venv/installed $@
