PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
# A study needs none of a developer's tools, so a first `make` installs less.
RUNS := $(or $(wildcard $(READY)),$(VENV)/.runs)
BENCH := .venv-bench
MEASURE := $(BENCH)/bin/python -m benchmarks
INSTALL = $*/bin/pip install --quiet --no-compile --disable-pip-version-check
# pip would compile on one core, and the packages' own tests too. Leaving it to the first import
# would make every job several times slower where PYTHONDONTWRITEBYTECODE is set.
COMPILE = $*/bin/python -m compileall -qq -j 0 -x '/(tests|pip|setuptools)/' $*/lib megn_lib || true

.PHONY: quick paper test test-reference test-workflow test-slurm test-install test-floors
.PHONY: test-fresh test-gnpy test-conda docs lint bench accuracy schema lock

quick: $(RUNS)
	@$(BIN)/megn run config/config.yaml

paper: $(RUNS)
	@$(BIN)/megn run config/paper.yaml

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

test-reference: $(READY)
	$(BIN)/pytest -q -n 2 -m reference

test-workflow: $(READY)
	$(BIN)/pytest -q -n 2 -m workflow

# As root, with Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
test-slurm: $(READY)
	tests/one_node_slurm.sh $(BIN)/pytest -q -m slurm

test-install: $(READY)
	$(BIN)/pytest -q -m install

# The README's `make`, as on a new machine: a warm cache would hide a broken install.
test-fresh:
	clone="$$(mktemp -d)" && git clone --quiet . "$$clone" && cd "$$clone" \
		&& PIP_NO_CACHE_DIR=1 MAKEFLAGS= make PYTHON=$(PYTHON) && test -s results/quick/report.html \
		&& rm -rf "$$clone"

test-gnpy: .venv-gnpy/.gnpy
	.venv-gnpy/bin/pytest -q -m gnpy tests/test_gnpy.py

# A tiny study in the environment of environment.yml. Needs micromamba.
test-conda:
	rm -rf .venv-conda
	micromamba create --yes --quiet --prefix "$(CURDIR)/.venv-conda" --file environment.yml
	.venv-conda/bin/pip install --quiet --no-deps .
	folder="$$(mktemp -d)" && cd "$$folder" \
		&& echo '{name: tiny, sweep: {spans: [1, 2, 3]}, simulation: {precision: 0.05}}' > tiny.yaml \
		&& "$(CURDIR)/.venv-conda/bin/megn" run tiny.yaml && test -s results/tiny/report.html \
		&& rm -rf "$$folder"

# The quick study with the oldest version of each dependency that pyproject.toml allows. Needs uv.
test-floors:
	uv venv --clear --python $(PYTHON) .venv-floors
	uv pip install --quiet --compile-bytecode --python .venv-floors --resolution lowest-direct --editable .
	cd "$$(mktemp -d)" && "$(CURDIR)/.venv-floors/bin/megn" run "$(CURDIR)/config/config.yaml"

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

docs: $(READY)
	$(BIN)/sphinx-build -q -W --keep-going -b html -c docs . docs/_build

bench: $(BENCH)/.ready
	$(MEASURE).speed
	$(MEASURE).band speed beside_gnpy
	$(MEASURE).tracker speed
	$(MEASURE).formats rate_cost
	$(MEASURE).readers inspection memory
	$(MEASURE).solver step opticommpy threads
	$(MEASURE).simulator saving paper
	$(MEASURE).sweep
	$(MEASURE).receiver cost
	$(MEASURE).margins cost
	$(MEASURE).line speed
	$(MEASURE).design readme
	$(MEASURE).selection speed

accuracy: $(BENCH)/.ready
	$(MEASURE).accuracy
	$(MEASURE).effective
	$(MEASURE).band simulator slow_path following_power
	$(MEASURE).tracker accuracy second_seed windows others formats judge blind_search
	$(MEASURE).formats formats neighbours outside rotation rate
	$(MEASURE).rates
	$(MEASURE).readers false_alarms noise
	$(MEASURE).solver steps sampling
	$(MEASURE).simulator honesty
	$(MEASURE).receiver lasers limit outside
	$(MEASURE).margins random_systems outage
	$(MEASURE).line simulator
	$(MEASURE).design exhaustive simulated
	$(MEASURE).elements
	$(MEASURE).shaping
	$(MEASURE).backpropagation
	$(MEASURE).selection eta net_gain

schema: $(READY)
	$(BIN)/python docs/config_reference.py

# Needs uv.
lock:
	uv pip compile pyproject.toml --extra dev --extra docs --extra slurm --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.lock

define create_venv
@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "megn needs Python 3.11 or later")'
@echo "Installing megn and its dependencies into $*"
@$(PYTHON) -m venv $*
endef

%/.runs: pyproject.toml requirements.lock
	$(create_venv)
	@$(INSTALL) --constraint requirements.lock --editable .
	@$(COMPILE)
	@touch $@

%/.gnpy: pyproject.toml
	$(create_venv)
	@$(INSTALL) --editable ".[gnpy]" pytest hypothesis
	@$(COMPILE)
	@touch $@

%/.ready: pyproject.toml requirements.lock
	$(create_venv)
	@$(INSTALL) --no-deps -r requirements.lock
	@$(INSTALL) --no-deps --no-build-isolation --editable .
	@$(if $(filter $(BENCH),$*),$(INSTALL) --no-deps -r benchmarks/requirements.txt)
	@$(COMPILE)
	@touch $@
