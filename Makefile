# Needs Python 3.11 to 3.14. Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4
NBVAL := $(PYTEST) --dist loadscope --nbval --nbval-current-env \
	--nbval-sanitize-with tests/nbval.cfg
# One BLAS thread for each test process, unless the caller chose otherwise.
THREADS := OMP_NUM_THREADS=$(or $(OMP_NUM_THREADS),1)
# The versions for which everything in constraints.txt installs without a compiler.
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))

.PHONY: book pdf test test-slow lint lab refresh students data bench clean

book: $(VENV)/has-book  ## run every chapter and write _build/html/index.html
	$(BIN)/jupyter-book build . -W --keep-going -n --all

pdf: $(VENV)/has-pdf  ## print the built book to _build/book.pdf, with Chrome, Chromium or Edge
	@test -e _build/html/index.html || $(MAKE) book
	$(BIN)/python -m tools.pdf

test: $(VENV)/has-test  ## pytest, then nbval on every chapter
	$(THREADS) $(PYTEST) --dist loadgroup --doctest-modules tests pa_ssm
	$(THREADS) $(NBVAL) book/*.ipynb

test-slow: $(VENV)/wheels/complete  ## the homework, changed parameters, the handout, browsers
	$(THREADS) $(NBVAL) solutions/*.ipynb
	$(THREADS) PA_SSM_WHEELS=$(VENV)/wheels $(PYTEST) --dist loadgroup -m slow

lint: $(VENV)/has-dev  ## ruff on all code and notebooks, mypy and the import rules on the package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: $(VENV)/has-book  ## open the chapters in JupyterLab
	$(BIN)/python -m tools.trust  # or the stored sliders would not move
	$(BIN)/jupyter-lab --config=tools/lab_config.py $(if $(filter 0,$(shell id -u)),--allow-root) book/quickstart.ipynb

refresh: $(VENV)/has-book  ## store fresh outputs in the chapters and solutions (CHAPTERS= picks some)
	$(BIN)/python -m tools.refresh $(CHAPTERS)
	$(BIN)/python -m tools.links $(CHAPTERS)

students: $(VENV)/has-book  ## make the folder students/, to hand out
	$(BIN)/python -m tools.students students

data: $(VENV)/has-book  ## download the measured phantom, plates and scan
	$(BIN)/python -m tools.fetch

bench: $(VENV)/has-dev  ## measure the speed ratios
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.codes
	$(BIN)/python -m benchmarks.scans

clean:  ## remove the built book
	rm -rf _build

# The tests use no network, so the one that follows the students' instructions installs from here.
$(VENV)/wheels/complete: $(VENV)/has-test
	rm -rf $(@D)
	$(BIN)/python -m pip download --quiet -c constraints.txt --dest $(@D) ".[book]" setuptools wheel
	touch $@

# An environment of another Python, or one that a failed attempt left behind, is made anew.
$(VENV)/has-%: pyproject.toml constraints.txt
	@test ! -e $(VENV)/unfinished && $(BIN)/python -c "import pip; $(SUPPORTED)" 2>/dev/null || { \
		$(PYTHON) -c "$(SUPPORTED)" || { \
			echo "The book needs Python 3.11, 3.12, 3.13 or 3.14, and $(PYTHON) is none of these." \
				"Name one, as in: make PYTHON=python3.12" >&2; exit 1; }; \
		echo "Creating $(VENV)"; \
		$(PYTHON) -m venv $(if $(wildcard $(VENV)/pyvenv.cfg),--clear) $(VENV) && \
		touch $(VENV)/unfinished; }
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	@rm -f $(VENV)/unfinished
	touch $@
