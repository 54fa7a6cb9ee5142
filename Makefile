PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
INSTALL := $(BIN)/python -m pip install --quiet

.PHONY: serve book chapter lab pdf test test-book test-all test-lowest lint bench bench-book

serve: .venv/book
	$(BIN)/gmrfbook serve

book: .venv/book
	$(BIN)/gmrfbook build

chapter: .venv/book
	$(BIN)/gmrfbook serve --chapter "$(or $(N),$(error name a chapter, as in: make chapter N=6))"

pdf: .venv/book
	$(BIN)/gmrfbook build --pdf

# Jupyter refuses to start as root, a container's usual user, unless it is allowed to.
lab: .venv/lab
	$(BIN)/gmrfbook notebooks my-notebooks
	$(BIN)/jupyter-lab --allow-root $(LAB_OPTIONS) my-notebooks

test: .venv/dev
	$(ONE_THREAD) $(BIN)/pytest -n auto -m "not book and not thorough" --ignore tests/book

test-book: .venv/dev book
	$(ONE_THREAD) $(BIN)/pytest -n auto -m "book and not thorough"

test-all: .venv/dev book
	$(ONE_THREAD) $(BIN)/pytest -n auto

test-lowest: $(LOWEST)/ready
	$(ONE_THREAD) $(LOWEST)/bin/pytest -n auto \
		tests/tools/publish/test_export.py tests/tools/cli \
		tests/theory tests/data tests/analysis tests/figures tests/course

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/biome ci --error-on-warnings

bench: .venv/bench
	$(BIN)/python -u -m benchmarks

bench-book: .venv/dev
	$(BIN)/python -u -m benchmarks.book

.venv/lab: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	sed '/^-e/d' requirements.txt > .venv/pins.txt
	$(INSTALL) -c .venv/pins.txt -e ".[lab]"
	touch $@

$(LOWEST)/ready: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/floors.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile \
		-c $(LOWEST)/floors.txt -e ".[lab,test]"
	touch $@

.venv/book: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt
	touch $@

.venv/dev: .venv/book
	$(INSTALL) -r requirements.txt -e ".[dev]"
	touch $@

.venv/bench: .venv/book
	$(INSTALL) -r requirements.txt -e ".[bench]"
	touch $@
