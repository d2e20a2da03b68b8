# Every target makes its own environment in .venv. PYTHON names the interpreter to build it with (3.11 or later).
PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= test,lint
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
comma := ,

.PHONY: demo test lint docs benchmarks notebooks clean

demo: $(VENV)/installed-demo
	$(BIN)/tankcal run data_samples/vertical-scan --out results/demo --documents pdf,xlsx,html
	$(BIN)/python -m tankcal.simulation results/demo/table.csv data_samples/vertical-scan/truth.csv
	@echo "Open the page results/demo/report.html, and the table to sign, results/demo/table.pdf"

test: $(VENV)/installed-$(subst $(comma),-,$(EXTRAS))
	$(BIN)/python -m compileall -q tankcal
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --maxprocesses 6 --dist loadfile

lint: $(VENV)/installed-$(subst $(comma),-,$(EXTRAS))
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-demo
	$(BIN)/python -m docs.generate

benchmarks: $(VENV)/installed-test-3d-cluster
	$(BIN)/python -m benchmarks

# Open3D is not built for every Python, and only one cell needs it.
notebooks: $(VENV)/installed-notebooks
	-$(MAKE) $(VENV)/installed-3d
	$(BIN)/jupyter-lab --notebook-dir=. notebooks/1-scan-stage-by-stage.ipynb

# The rest of results/ is the user's own: `tankcal run` writes there by default.
clean:
	rm -rf $(VENV) results/demo

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed-demo: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[$(subst -,$(comma),$*)]"
	touch $@
