# Each target makes the environment it needs in $(VENV), at the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
DATA ?= ../shared/data

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
BASE := $(VENV)/.base
DEV := $(VENV)/.dev
# Tests run two at a time, so a thread pool in each would only contend.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

.PHONY: run install test test-slow lint generate vocabulary benchmark ablation image-test lock

# The demo, or your footage: make run INPUT=walk.mp4 CAMERA=camera.yaml ARGS="--out walk"
run: $(BASE)
	$(BIN)/scalix $(if $(INPUT),run "$(INPUT)",demo) $(if $(CAMERA),--camera "$(CAMERA)") $(ARGS)

# Every extra, and the tools of development.
install: $(DEV)

test: $(DEV)
	$(PYTEST) $(ARGS)

# Whole real sequences, the built wheel, Triton, and runs of many processes.
test-slow: $(DEV)
	$(PYTEST) -m slow $(ARGS)

lint: $(DEV)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The Jacobians, the gRPC stubs and the table of settings. A test fails while any is stale.
generate: $(DEV)
	$(BIN)/python -m scalix_backend.generate
	$(BIN)/python protos/generate.py
	$(BIN)/python -m scalix_core.config_table docs/config.md

vocabulary: $(BASE)
	$(BIN)/scalix vocabulary "$(DATA)/depth"

# Both can be stopped and continued. ARGS=--help lists their flags.
SEQUENCES ?= $(DATA)/sequences
benchmark: $(BASE)
	$(BIN)/python -m benchmarks.sequences "$(SEQUENCES)" $(ARGS)

ablation: $(BASE)
	$(BIN)/python -m benchmarks.ablation "$(SEQUENCES)" $(ARGS)

image-test:
	deploy/image-test.sh

# Pins what the environment holds now. PyTorch loses its build's tag, so that any build of it will do.
lock: $(DEV)
	{ head -n 1 constraints.txt; $(BIN)/python -m pip freeze --exclude-editable | sed 's/+.*//'; } >$(VENV)/pins
	mv $(VENV)/pins constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Scalix needs Python 3.11 or later: set PYTHON=")'
	$(PYTHON) -m venv $(VENV)

$(BASE): pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

$(DEV): pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev,train,triton,view]'
	touch $(BASE) $@
