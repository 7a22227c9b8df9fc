PYTHON ?= python3
BIN := .venv/bin
RUNNABLE := .venv/.runnable
READY := .venv/.ready
COMPILED := .venv/.compiled

# Some of the pins have no wheels for Python 3.15.
PINS = $$($(BIN)/python -c 'import sys; sys.version_info < (3, 15) and print("--constraint constraints.txt")')
# uv is many times quicker, but knows nothing of pip's settings, such as a mirror.
install = $(BIN)/uv pip install --quiet --python .venv $(PINS) --editable $(1) $(2) \
	|| { echo "Trying pip instead."; $(BIN)/python -m pip install --quiet $(PINS) --editable $(1); }

.PHONY: run test lint bench wheels lowest arm64

run: $(RUNNABLE)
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
	for name in first_start first_call speed shapes minibatch memory automatic subnormals papers quality convolutive reading large cluster dashboard classroom; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; \
	done

wheels: $(READY)
	$(BIN)/python .ci/wheels.py

lowest arm64: $(BIN)/uv
	UV=$(BIN)/uv .ci/$@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "NMF Scope needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/pip || $(BIN)/python -m ensurepip --default-pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv

$(RUNNABLE): pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing NMF Scope into .venv."
	@$(call install,.)
	@touch $@

$(READY): pyproject.toml constraints.txt | $(BIN)/uv
	@echo "Installing NMF Scope and the developers' tools into .venv."
	@$(call install,".[dev]",--compile-bytecode)
	@touch $(RUNNABLE) $@

$(COMPILED): $(READY) $(wildcard engine/nmfscope/kernels/*.py)
	@echo "Compiling the kernels. This takes about a minute, once."
	$(BIN)/python -m nmfscope.runs.warming
	touch $@
