PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# The first has what a study needs, and the second the tools of a developer as well.
RUNS := $(VENV)/.runs
READY := $(VENV)/.ready
BENCH := .venv-bench
INSTALL := -m pip install --quiet --no-compile --disable-pip-version-check

.PHONY: quick paper test test-reference test-workflow test-slurm test-install test-floors
.PHONY: lint bench accuracy schema lock

quick: $(RUNS)
	@$(BIN)/megn run config/config.yaml

paper: $(RUNS)
	@$(BIN)/megn run config/paper.yaml

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile

test-reference: $(READY)
	$(BIN)/pytest -q -n 2 -m reference

test-workflow: $(READY)
	$(BIN)/pytest -q -n 2 -m workflow

# As root, with Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
test-slurm: $(READY)
	tests/one_node_slurm.sh $(BIN)/pytest -q -m slurm

test-install: $(READY)
	$(BIN)/pytest -q -m install

# The quick study with the oldest version of each dependency that pyproject.toml allows. Needs uv.
test-floors:
	uv venv --clear --python $(PYTHON) .venv-floors
	uv pip install --quiet --python .venv-floors --resolution lowest-direct --editable .
	cd "$$(mktemp -d)" && "$(CURDIR)/.venv-floors/bin/megn" run "$(CURDIR)/config/config.yaml"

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

.PRECIOUS: %/.runs
%/.runs: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "megn needs Python 3.11 or later")'
	@echo "Installing the locked dependencies into $*"
	@$(PYTHON) -m venv $*
	@$*/bin/python $(INSTALL) --constraint requirements.lock hatchling editables
	@$*/bin/python $(INSTALL) --constraint requirements.lock --no-build-isolation --editable .
	@touch $@

%/.ready: %/.runs
	$*/bin/python $(INSTALL) --no-deps -r requirements.lock
	$(if $(filter $(BENCH),$*),$*/bin/python $(INSTALL) --no-deps -r benchmarks/requirements.txt)
	@touch $@
