# Each target makes the virtual environment that it needs. Only Python 3.11 or later is required.
PYTHON ?= python3
# Tests and drills start many processes, and each would compile every source again.
unexport PYTHONDONTWRITEBYTECODE
SOURCES := $(shell find instance replication cluster -name '*.py' -o -name '*.lua' -o -name '*.html')

.PHONY: demo test lint clean

# The crash drill, on a normal install: compiled, where there is a C compiler.
demo: .venv-demo/installed
	@.venv-demo/bin/tcap-cluster drill

test: .venv/installed
	.venv/bin/pytest --numprocesses auto --maxprocesses 4 -m "not slow" $(TESTS)

lint: .venv/installed
	.venv/bin/ruff check . tests/with-sctp
	.venv/bin/ruff format --check
	.venv/bin/lint-imports
	.venv/bin/mypy
	.venv/bin/mypy examples

clean:
	rm -rf .venv .venv-demo build dist

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@

.venv-demo/installed: pyproject.toml setup.py $(SOURCES)
	@echo "Installing into .venv-demo, and compiling the hot path. This happens once."
	@rm -rf build
	@$(PYTHON) -m venv .venv-demo
	@.venv-demo/bin/pip install --quiet --disable-pip-version-check .
	@touch $@
