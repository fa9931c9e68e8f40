PYTHON := .venv/bin/python
export QT_QPA_PLATFORM ?= offscreen
# Debian's pyproj looks for this under the virtual environment.
export PROJ_DATA ?= /usr/share/proj

.PHONY: setup demo test lint zip validation bench

setup:
	@bash scripts/setup.sh

demo: setup zip
	$(PYTHON) scripts/demo.py build/demo

test: setup
	$(PYTHON) -m pytest $(TESTS)

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy

zip:
	python3 scripts/build_zip.py dist

validation: setup
	$(PYTHON) benchmarks/validation.py docs/validation.md

bench: setup
	$(PYTHON) benchmarks/bench.py $(JOBS)
