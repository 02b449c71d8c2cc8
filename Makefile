PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
BENCH := .venv-bench

.PHONY: quick paper test test-reference test-slurm test-install lint bench accuracy schema lock

quick: $(READY)
	$(BIN)/megn run config/config.yaml

paper: $(READY)
	$(BIN)/megn run config/paper.yaml

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

test-reference: $(READY)
	$(BIN)/pytest -q -n 2 -m reference

# As root, with Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
test-slurm: $(READY)
	tests/one_node_slurm.sh $(BIN)/pytest -q -m slurm

test-install: $(READY)
	$(BIN)/pytest -q -m install

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

bench: $(BENCH)/.ready
	$(BENCH)/bin/python -m benchmarks.speed

accuracy: $(BENCH)/.ready
	$(BENCH)/bin/python -m benchmarks.accuracy

schema: $(READY)
	$(BIN)/python -m megn_lib.study.config.load > workflow/schemas/config.schema.json

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.lock

%/.ready: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "megn needs Python 3.11 or later")'
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --no-deps -r requirements.lock
	$*/bin/pip install --quiet --no-deps --no-build-isolation --editable .
	$(if $(filter $(BENCH),$*),$*/bin/pip install --quiet --no-deps -r benchmarks/requirements.txt)
	touch $@
