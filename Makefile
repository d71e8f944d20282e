# The first Python 3.12 or later on the PATH; override with `make PYTHON=/path/to/python`.
PYTHON ?= $(shell for p in python3 python3.12 python3.13 python3.14 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin

.PHONY: demo test examples lint bench validate notebooks

demo: .venv/.installed
	$(BIN)/quakebayes report --out report.html

test: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not example"

examples: .venv/.installed-dev
	$(BIN)/pytest --numprocesses 2 -m example

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.installed
	$(BIN)/python benchmarks/magnitudes.py
	$(BIN)/python benchmarks/recurrence.py
	$(BIN)/python benchmarks/intervals.py
	$(BIN)/python benchmarks/spring_block.py
	$(BIN)/python benchmarks/aftershocks.py
	$(BIN)/python benchmarks/anomalies.py
	$(BIN)/python benchmarks/b_value_maps.py

validate: .venv/.installed
	$(BIN)/python benchmarks/validate_magnitudes.py
	$(BIN)/python benchmarks/validate_recurrence.py
	$(BIN)/python benchmarks/validate_intervals.py
	$(BIN)/python benchmarks/validate_spring_block.py
	$(BIN)/python benchmarks/validate_aftershocks.py
	$(BIN)/python benchmarks/validate_anomalies.py
	$(BIN)/python benchmarks/validate_b_value_maps.py

notebooks: .venv/.installed-dev
	$(BIN)/jupyter-execute --inplace notebooks/*.ipynb

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "quakebayes needs Python 3.12 or later, and none is on the PATH." >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed
