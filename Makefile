PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OUT = boxloc-out
WORKERS = 2
CONSTRAINTS ?= constraints.txt
# Wheels only: compiling SciPy would take an hour, and say nothing meanwhile.
INSTALL = $(BIN)/pip install --quiet --only-binary :all: --constraint $(CONSTRAINTS) --editable
SCHEMAS := $(wildcard proto/boxloc_proto/schema/*.proto)
# One BLAS thread, as in the command: idle ones would spin on the other worker's core.
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(WORKERS) --dist loadgroup \
  --no-loadscope-reorder
PROTOC = $(BIN)/python -m grpc_tools.protoc -Iproto $(SCHEMAS)

# Every node and test starts Python anew, so let it keep what it has compiled.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-system lint proto

run: $(VENV)/installed  ## locate the paper's network, one process a sensor
	$(BIN)/boxloc run paper-grid --out $(OUT)

test: $(VENV)/installed-dev
	$(PYTEST) -m 'not system' $(ARGS)

test-system: $(VENV)/installed-dev  ## Docker, namespaces, systemd, benchmarks and long sweeps
	$(PYTEST) -m system $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	@fresh=$$(mktemp -d) && trap 'rm -r $$fresh' EXIT && \
	  $(PROTOC) --python_out=$$fresh --pyi_out=$$fresh && \
	  diff -r -x '*.proto' -x '__*' $$fresh/boxloc_proto/schema proto/boxloc_proto/schema \
	  || { echo "The generated protobuf code is stale: run 'make proto'."; exit 1; }

proto: $(VENV)/installed-dev  ## regenerate the protobuf code
	$(PROTOC) --python_out=proto --pyi_out=proto

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
	  || { echo "boxloc needs Python 3.11 or later; name one, as in: make PYTHON=python3.13"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/installed-dev: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ $(VENV)/installed
