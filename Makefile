PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
# The tests fill the cores, so the libraries' own threads would only spin. Freed arrays are kept for the next test.
QUICK := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 \
	MALLOC_MMAP_THRESHOLD_=268435456 MALLOC_TRIM_THRESHOLD_=1073741824 MALLOC_TOP_PAD_=67108864

.PHONY: demo test lint bench docs pins weights wheel

demo: $(INSTALLED)
	$(BIN)/docscan run document sample_scans/report.tif -o out -v
	$(BIN)/docscan run fax sample_scans/fax.tif -o out -v

test: .venv/.group-test
	$(BIN)/python -m compileall -q cli docscan
	$(QUICK) $(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY=speed runs one benchmark. PAGES=folder gives your own pages to `accuracy`, each with its NAME_gt truth,
# or to `ocr` and `searchable`, each with its text as NAME.txt; LANGUAGES=deu+fra is then Tesseract's.
bench: .venv/.group-test
	PAGES="$(PAGES)" LANGUAGES="$(LANGUAGES)" PYTHONPATH=sample_scans:tests $(BIN)/python -m benchmarks $(ONLY)

docs: .venv/.group-test
	$(BIN)/python -m docscan.pipeline.reference > docs/stages.md
	$(BIN)/python sample_scans/before_after.py

pins: .venv/.group-test
	$(BIN)/python tests/pins.py

# DATA=folder holds the files that docscan/training/data lists. It takes hours, and resumes from checkpoints/.
weights: .venv/.group-train
	$(QUICK) $(BIN)/python -m docscan.training.weights "$(or $(DATA),$(error give the training files as DATA=folder))" $(ONLY)

# One wheel serves Python 3.11 and later, on systems whose C library is no older than this one's.
wheel: .venv/.group-wheel
	$(BIN)/python -m build --outdir dist .

$(INSTALLED): pyproject.toml setup.py $(shell find docscan -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	@echo "Compiling the kernels, which takes about a minute"
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q cli docscan
	touch $@

.venv/.group-%: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
