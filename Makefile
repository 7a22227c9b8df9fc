PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
COMPILED := .venv/.compiled

.PHONY: run test lint bench

run: $(READY)
	$(BIN)/nmfscope

# Two processes; each file stays in one, so that its server and samples are set up once.
test: $(COMPILED)
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(COMPILED)
	for name in first_call speed shapes minibatch memory automatic subnormals papers quality convolutive reading dashboard classroom; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; \
	done

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "NMF Scope needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

$(COMPILED): $(READY) $(wildcard engine/nmfscope/kernels/*.py)
	@echo "Compiling the kernels. This takes about a minute, once."
	$(BIN)/python -m nmfscope.runs.warming
	touch $@
