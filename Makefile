PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SOURCES := $(sort $(shell find frontend backends compiler -name '*.py'))

.PHONY: demo test lint install clean FORCE

demo: install
	$(BIN)/python examples/mimo_detection.py

test: install
	$(BIN)/pytest -q

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p phasequbo

install: $(VENV)/installed $(VENV)/kernels

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# A strict editable install links each source file, so it is redone when the list of files changes.
$(VENV)/sources: FORCE | $(BIN)/python
	@echo '$(SOURCES)' | cmp -s - $@ || echo '$(SOURCES)' > $@

$(VENV)/installed: pyproject.toml $(VENV)/sources
	$(BIN)/pip install --quiet --editable '.[dev]' --config-settings editable_mode=strict
	@touch $@

# numba's cache misses a change in any file but the kernel's own.
$(VENV)/kernels: $(wildcard $(addprefix backends/,native/*.py anneal/*.py exact/*.py)) | $(VENV)/installed
	@find build backends -name '*.nb[ic]' -delete
	@touch $@

clean:
	rm -rf $(VENV) build *.egg-info
