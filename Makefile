# Needs only make and Python 3.11 or later. Options for `chmc run` go in ARGS: make paper ARGS="--cores 8".
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: quick install test test-full test-install test-slurm test-soak test-tutorial lint schema docs validate bench paper paper-small outlook electroweak publish

quick: $(INSTALLED)
	$(BIN)/chmc run config/quick.yaml $(ARGS)

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("chmc needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

test: $(INSTALLED)
	$(PYTEST)

# What `make test` leaves out to be quick. Many of these tests mostly wait, so two cores take three workers.
test-full: $(INSTALLED)
	$(PYTEST) -n $$(($$(getconf _NPROCESSORS_ONLN) + 1)) -m 'slow and not soak'

# Installs a wheel and a git URL into new environments, so it needs a package index.
test-install: $(INSTALLED)
	$(BIN)/python -m pytest -m install tests/workflow

# Needs root and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
test-slurm: $(INSTALLED)
	$(BIN)/python -m pytest -m slurm tests/workflow

test-soak: $(INSTALLED)
	$(PYTEST) -m soak

test-tutorial: $(INSTALLED)
	$(BIN)/python -m pytest -m tutorial tests/workflow

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The schema for editors, and the manual's reference of keys and results, from the declarations.
schema: $(INSTALLED)
	$(BIN)/python -c 'from chmc_core.cli.init import write_schema; write_schema("config")'
	$(BIN)/python -m docs.reference

validate: $(INSTALLED)
	$(BIN)/python -m validation.run
	$(BIN)/python -m validation.theories
	$(BIN)/python -m validation.ends
	$(BIN)/python -m validation.thermal
	$(BIN)/python -m validation.variates
	$(BIN)/python -m validation.coverage
	$(BIN)/python -m validation.refinement
	$(BIN)/python -m validation.reweighting
	$(BIN)/python -m validation.transitions
	$(BIN)/python -m validation.symmetric
	$(BIN)/python -m validation.condensates
	$(BIN)/python -m validation.improvement
	$(BIN)/python -m validation.cubic
	$(BIN)/python -m validation.decays
	$(BIN)/python -m validation.bubbles
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[validation]'
	$(BIN)/python -m validation.one_loop_rate
	$(BIN)/python -m validation.electroweak
	$(BIN)/python -m validation.outlook

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

# The manual as a site, in site/. A broken link is an error.
docs: $(INSTALLED)
	$(BIN)/mkdocs build --strict

paper paper-small outlook electroweak: $(INSTALLED)
	$(BIN)/chmc run config/$@.yaml $(ARGS)

publish: $(INSTALLED)
	$(BIN)/chmc run config/paper.yaml publish $(ARGS)
