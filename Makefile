# Each target makes the virtual environment that it needs. Choose another Python with PYTHON=...
PYTHON ?= python3
VENV ?= .venv
# The plugins have an environment of their own, so that `make test` sees none.
PLUGIN_VENV ?= build/plugins
LOWEST_VENV ?= build/lowest
# So have the worked examples, with their data and the packages that they compare with.
EXAMPLES_VENV ?= build/examples
# And so has the validation, with graphdml, spreg and the plugins whose density ratios it compares.
VALIDATION_VENV ?= build/validation
# And so have the earlier releases' plugins.
RELEASED_VENV ?= build/released-venv
# The real data sets that docs/validation.md lists.
DATA ?= ../shared/data
RELEASES ?= $(basename $(notdir $(wildcard tests/released/???????.txt)))
PLUGINS := $(dir $(wildcard plugins/*/pyproject.toml)) contrib/plugin-template/

BIN := $(VENV)/bin
PLUGIN_BIN := $(PLUGIN_VENV)/bin
PIP := -m pip install --quiet --disable-pip-version-check
PYTEST := -m pytest -q -n auto --maxprocesses 4 --dist worksteal

export OMP_NUM_THREADS := 1
# Compiling every installed module takes a minute, so the tests compile only what they import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint test-plugins test-lowest test-released test-examples examples docs validate
.NOTPARALLEL:

demo: $(VENV)/installed
	$(BIN)/netmtp demo

test: $(VENV)/installed-test
	$(BIN)/python $(PYTEST) -m "not slow"

test-slow: $(VENV)/installed-test $(VENV)/installed-docs
	$(BIN)/python $(PYTEST) -m "slow and not examples"

test-examples: $(EXAMPLES_VENV)/installed-examples
	$(EXAMPLES_VENV)/bin/python $(PYTEST) tests/test_docs.py -m examples

# Rewrite the outputs and figures that the manual shows: all, or those of PAGES=...
examples: $(EXAMPLES_VENV)/installed-examples
	$(EXAMPLES_VENV)/bin/python docs/refresh.py $(PAGES)

# Run or resume every documented study, and rewrite the manual's figures. SCHEDULER=... sends the
# work to a Dask cluster, and REPLICATES=... makes a trial that rewrites nothing.
validate: $(VALIDATION_VENV)/installed-validation
	$(VALIDATION_VENV)/bin/python contrib/replication/validate.py $(DATA) \
		$(if $(SCHEDULER),--scheduler $(SCHEDULER)) $(if $(REPLICATES),--replicates $(REPLICATES))

docs: $(VENV)/installed-docs
	rm -rf build/site
	$(BIN)/python docs/make_site.py build/site

lint: $(VENV)/installed-dev $(VENV)/installed-docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The plugins are installed as a user would install them, and found through their entry points.
test-plugins: $(PLUGIN_VENV)/installed-dev
	$(PLUGIN_BIN)/python $(PIP) $(addprefix ./,$(PLUGINS))
	bin="$$(cd $(PLUGIN_BIN) && pwd)" && for plugin in $(PLUGINS); do \
		(echo "$$plugin" && cd $$plugin && "$$bin/mypy" && "$$bin/pytest" -q) || exit 1; \
	done
	$(PLUGIN_BIN)/python $(PYTEST) tests/registry tests/testing tests/cli

# Each release's manual, plugins and template, unchanged, on today's code. Their figures may move.
test-released: $(RELEASES:%=test-release-%)

test-release-%: $(RELEASED_VENV)/installed-released
	rm -rf build/released && mkdir -p build/released
	git archive $* README.md docs plugins contrib | tar -x -C build/released
	$(RELEASED_VENV)/bin/python $(PIP) $(addprefix ./build/released/,$(PLUGINS))
	bin="$$(cd $(RELEASED_VENV)/bin && pwd)" && for plugin in $(PLUGINS); do \
		(cd build/released/$$plugin && "$$bin/pytest" -q) || exit 1; \
	done
	$(RELEASED_VENV)/bin/python $(PYTEST) tests/released/manual.py

# A quick selection of the tests, with every dependency at the lowest version that is declared.
test-lowest: $(LOWEST_VENV)/installed-test
	$(LOWEST_VENV)/bin/python $(PYTEST) tests/cli tests/data tests/folds tests/io tests/paper tests/report \
		tests/results tests/summaries tests/variances tests/core/test_fields.py \
		tests/learners/test_foreign_learners.py tests/runtime/test_writing.py

$(LOWEST_VENV)/installed-test: pyproject.toml | $(LOWEST_VENV)/bin/pip
	$(LOWEST_VENV)/bin/python .ci/lowest.py >$(LOWEST_VENV)/lowest.txt
	$(LOWEST_VENV)/bin/python $(PIP) --no-compile --constraint $(LOWEST_VENV)/lowest.txt --editable '.[test]'
	@touch $@

$(VENV)/bin/pip $(PLUGIN_VENV)/bin/pip $(LOWEST_VENV)/bin/pip $(EXAMPLES_VENV)/bin/pip \
		$(VALIDATION_VENV)/bin/pip $(RELEASED_VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "netmtp needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(dir $(@D))

$(VENV)/installed: pyproject.toml | $(VENV)/bin/pip
	$(BIN)/python $(PIP) --editable .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(VENV)/bin/pip
	$(BIN)/python $(PIP) --no-compile --editable '.[$*]'
	@touch $@

$(PLUGIN_VENV)/installed-dev: pyproject.toml | $(PLUGIN_VENV)/bin/pip
	$(PLUGIN_BIN)/python $(PIP) --editable '.[dev]'
	@touch $@

$(EXAMPLES_VENV)/installed-examples: pyproject.toml | $(EXAMPLES_VENV)/bin/pip
	$(EXAMPLES_VENV)/bin/python $(PIP) --no-compile --editable '.[test,examples]'
	@touch $@

$(RELEASED_VENV)/installed-released: pyproject.toml | $(RELEASED_VENV)/bin/pip
	$(RELEASED_VENV)/bin/python $(PIP) --no-compile --editable '.[test,examples]'
	@touch $@

$(VALIDATION_VENV)/installed-validation: pyproject.toml | $(VALIDATION_VENV)/bin/pip
	$(VALIDATION_VENV)/bin/python $(PIP) --editable '.[dask]' graphdml libpysal spreg \
		--editable plugins/netmtp-kernel --editable plugins/netmtp-boost
	@touch $@
