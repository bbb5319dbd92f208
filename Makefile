PYTHON ?= python3
VENV ?= .venv
FUZZ_MINUTES ?= 5
WINDOWS_TESTS ?= $(shell cat tests/system/portable.txt)
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
QUICK := tests/api/test_find.py tests/cli/test_find_command.py tests/index/test_format.py tests/index/test_new.py \
	tests/results/filter/test_filter.py tests/results/quarantine/test_quarantine.py tests/sources/test_documents.py \
	tests/sources/records/test_every_format.py

.PHONY: run test quick test-lowest test-windows fuzz lint bench docs tools clean

run: $(VENV)/.installed  ## Find the near-duplicates in the sample corpus
	$(BIN)/lshdedup find sample_corpus

test: $(VENV)/.installed-test tools  ## Run the tests
	$(BIN)/python -m pytest -n auto --dist worksteal

quick: $(VENV)/.installed-test  ## Run the tests of the main paths, in under a minute
	$(BIN)/lshdedup groups sample_corpus --quiet > /dev/null  # compiles once what each worker would
	$(BIN)/python -m pytest -n auto --dist worksteal $(QUICK)

test-lowest: $(VENV)/.installed tools  ## Run them with the lowest version of each declared dependency
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(VENV)-lowest
	$(BIN)/uv pip install --quiet --native-tls --compile-bytecode --python $(VENV)-lowest \
		--resolution lowest-direct --editable ".[test]"
	$(VENV)-lowest/bin/python -m pytest -n auto --dist worksteal

test-windows: $(VENV)/.installed  ## Run WINDOWS_TESTS with Windows' own Python, under Wine
	.ci/wine-python --set-up $(BIN)/python
	.ci/wine-python -X utf8 -m pytest $(WINDOWS_TESTS)

fuzz: $(VENV)/.installed-test  ## Fuzz the parsers for FUZZ_MINUTES; FUZZ=NAME picks files of tests/fuzz
	$(BIN)/python -m tests.fuzz --minutes $(FUZZ_MINUTES) $(FUZZ)

lint: $(VENV)/.installed-lint  ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-test tools  ## Time lshdedup beside its peers; BENCH=NAME picks other benchmarks
	$(BIN)/python -m benchmarks $(BENCH)

docs: $(VENV)/.installed  ## Write docs/cli.md and the typed keywords from the declared options
	$(BIN)/python -m tests.cli_reference > docs/cli.md
	$(BIN)/python -m tests.keywords_reference > lshdedup/api/keywords.py

tools:
	@.ci/install-tools || echo "A program of .ci/install-tools could not be installed, so the tests that need it will be skipped."

clean:
	rm -rf $(VENV) $(VENV)-lowest

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q lshdedup
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(INSTALL) --editable ".[$*]"
	@touch $@
