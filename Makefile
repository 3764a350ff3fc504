PYTHON ?= python3
BIN := .venv/bin
STUBS := .venv/esp32-stubs
HARDWARE := host_tools/plugmesh/desktop/hardware
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c host_tools/constraints.txt

.PHONY: install demo test lint bench

install: .venv/installed

.venv/installed: pyproject.toml host_tools/constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) -e '.[dev]'
	touch $@

# The stubs shadow the standard library, so they stay out of site-packages.
$(STUBS): .venv/installed
	rm -rf $@
	$(PIP) --target $@ micropython-esp32-stubs

demo: install
	$(BIN)/plugmesh demo

test: install
	$(BIN)/pytest -n auto --dist worksteal

lint: install $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cd $(HARDWARE) && MYPYPATH=. "$(CURDIR)/$(BIN)/mypy" --strict --explicit-package-bases \
		--cache-dir "$(CURDIR)/.mypy_cache/hardware" *.py
	$(BIN)/mypy --config-file firmware/mypy.ini

bench: install
	$(BIN)/python tests/bench $(ONLY)
