PYTHON ?= python3
BIN := .venv/bin
# Each of these files records that .venv has the extras in its name.
BOOK := .venv/.with-book
DEV := .venv/.with-book,dev
TESTS := .venv/.with-book,dev,dask,mosek
PARALLEL := -n auto --maxprocesses 4 --dist worksteal
# The tests keep every core busy, and then BLAS's threads only wait for each other.
test test-parameters test-lowest: export OPENBLAS_NUM_THREADS = 1

.PHONY: book quick serve test lint figures accept-figures test-parameters test-site test-install test-lowest
.PHONY: bench bench-browser bench-intervals stress constraints

book: $(BOOK)
	$(BIN)/vrlib book

quick: $(BOOK)
	$(BIN)/vrlib book --quick

serve: $(BOOK)
	$(BIN)/vrlib serve

test: $(TESTS)
	$(BIN)/python -m pytest $(PARALLEL)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format --default-filetype yaml CITATION.cff

figures: $(BOOK)
	$(BIN)/vrlib figures

accept-figures: $(BOOK)
	$(BIN)/vrlib figures --accept

test-parameters: $(DEV)
	$(BIN)/python -m pytest -m parameters $(PARALLEL)

test-site: $(DEV)
	$(BIN)/python -m pytest -m site -n 2

test-install: $(DEV)
	$(BIN)/python -m pytest -m install -n 2

test-lowest: $(DEV)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --compile-bytecode \
		--resolution lowest-direct -r pyproject.toml --all-extras -e .
	.venv-lowest/bin/python -m pytest $(PARALLEL)

bench: $(BOOK)
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/targets.py
	$(BIN)/python benchmarks/fading.py
	$(BIN)/python benchmarks/default_solver.py
	$(BIN)/python benchmarks/rooms.py

# Of the book as it was last built.
bench-browser: $(DEV)
	$(BIN)/python benchmarks/browser.py

bench-intervals: $(BOOK)
	$(BIN)/python benchmarks/interval_coverage.py

stress: $(BOOK)
	$(BIN)/python benchmarks/stress.py

constraints: $(DEV)
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make constraints" -o constraints.txt

.venv/.with-%: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	touch $@
