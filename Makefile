PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test simulators kicad lint types ngspice

demo: $(VENV)/has-package ngspice
	$(BIN)/nutl export examples/launch.toml -o out

test: lint types ngspice
	@sh .ci/install-tools test
	$(BIN)/pytest -n auto -q

# Netlists in ngspice 46, VACASK and gnucap. `make test` does not need this target.
simulators: $(VENV)/has-package
	@sh .ci/install-simulators $(BIN)/python build/simulators
	PYTHONPATH=tests $(BIN)/python -m portability build/simulators

# Footprints and symbols in KiCad 9, or in the one under KICAD=/usr. `make test` does not need it.
kicad: $(VENV)/has-dev ngspice
	@[ -n "$(KICAD)" ] || sh .ci/install-kicad build/kicad
	KICAD="$(or $(KICAD),build/kicad/usr)" $(BIN)/pytest -q tests/in_kicad/checks.py

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The front's imports resolve only as it is installed, so it is checked in the unpacked wheel.
types: $(VENV)/has-dev
	$(BIN)/mypy solver adapters
	rm -rf build/wheel
	$(BIN)/hatchling build -t wheel -d build/wheel
	$(BIN)/python -m zipfile -e build/wheel/*.whl build/wheel
	cd build/wheel && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml \
		--cache-dir ../mypy nutl_export

ngspice:
	@sh .ci/install-tools

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "This needs Python 3.11 or later. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/has-package: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	@touch $@

$(VENV)/has-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	@touch $@ $(VENV)/has-package
