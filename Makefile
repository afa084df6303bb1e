# Each target sets up .venv and compiles the kernels if it must.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TOOLS := build/tools/bin
BUILD_NEEDS := "setuptools>=77" "Cython>=3.1" "scipy>=1.11"
WHEEL_NEEDS := build auditwheel patchelf
# The exact versions, so that a target does the same on any day. Users' own requirements, in pyproject.toml, stay open.
PINS ?= --constraint constraints.txt
INSTALL := pip install -q $(PINS)
export PATH := $(abspath $(BIN)):$(PATH)
KERNELS := $(shell find bestsubset/_internal/kernels -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: demo test lint docs site bench studies check sanitise wheel oldest newest constraints arm windows clean
.PRECIOUS: $(VENV)/extra-%

demo: $(VENV)/built $(VENV)/extra-report
	@$(BIN)/python docs/demo.py

test: $(VENV)/built $(VENV)/extra-test
	$(BIN)/python -m pytest -q -n auto $(ARGS)

lint: $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

# The manual's examples draw its figures.
docs: $(VENV)/built $(VENV)/extra-test
	$(BIN)/python -m pytest -q -n auto tests/test_manual.py
	$(MAKE) site

site: $(VENV)/extra-docs
	$(BIN)/mkdocs build --strict

bench: $(VENV)/built $(VENV)/extra-bench
	$(BIN)/python tests/benchmarks $(ARGS)

studies: $(VENV)/built $(VENV)/extra-bench
	$(BIN)/python tests/studies $(ARGS)

# Both build a copy, so the kernels in place stay fast. `sanitise` needs GCC on Linux.
check: FLAGS = -O2 -DBESTSUBSET_CHECKING
check: TESTS = tests/exact tests/generalized tests/families tests/ridge/test_ridge_searches.py
sanitise: FLAGS = -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=undefined
sanitise: TESTS = tests/kernels tests/exact tests/generalized tests/families tests/heuristics tests/resampling \
	tests/model/test_wanted_models.py
sanitise: LINK = -fsanitize=address,undefined
sanitise: RUN = LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)" ASAN_OPTIONS=detect_leaks=0
check sanitise: $(VENV)/built $(VENV)/extra-test
	rm -rf build/$@
	BESTSUBSET_CFLAGS="$(FLAGS)" LDFLAGS="$(LINK)" \
		$(BIN)/python setup.py -q build --build-lib build/$@ --build-temp build/$@/objects
	cp -r tests pyproject.toml build/$@
	cd build/$@ && $(RUN) $(abspath $(BIN))/python -m pytest -q -n auto $(TESTS) $(ARGS)

# From the sdist, so that a file missing there is noticed. The trial installs with no compiler, outside the sources.
wheel: $(TOOLS)/auditwheel
	rm -rf dist build/wheel
	$(TOOLS)/python -m build --outdir build/wheel
	PATH="$(abspath $(TOOLS)):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist
	$(PYTHON) -m venv build/wheel/bare
	CC=false build/wheel/bare/bin/pip install -q --only-binary :all: dist/*.whl
	cd build/wheel && bare/bin/python -I $(abspath tests/platforms/main_job.py)

# The least versions that pyproject.toml allows. Run it with PYTHON=python3.10.
oldest:
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/$(INSTALL) uv
	build/oldest/bin/uv pip install -q --python build/oldest --resolution lowest-direct --reinstall-package bestsubset \
		-r pyproject.toml --extra test .
	rm -rf build/oldest/copy && mkdir build/oldest/copy && cp -r tests docs README.md pyproject.toml build/oldest/copy
	cd build/oldest/copy && ../bin/python -m pytest -q -n auto $(ARGS)

# The README's commands on the newest version of everything, in a new environment.
newest:
	rm -rf build/newest
	$(MAKE) demo test VENV=build/newest PINS=

# Renew the exact versions, for every supported Python and system. Run `make test` before committing them.
constraints:
	$(PYTHON) -m venv build/resolver
	build/resolver/bin/pip install -q --upgrade uv
	printf '%s\n' $(BUILD_NEEDS) $(WHEEL_NEEDS) uv ziglang | build/resolver/bin/uv pip compile -q --upgrade --universal \
		--python-version 3.10 --all-extras --no-annotate --custom-compile-command "make constraints" \
		pyproject.toml - --output-file constraints.txt

arm windows: $(TOOLS)/auditwheel
	$(TOOLS)/$(INSTALL) $(BUILD_NEEDS) ziglang
	$(TOOLS)/python tests/platforms $@ $(ARGS)

# Apart from .venv, so that these builds need not wait for that one.
$(TOOLS)/auditwheel: constraints.txt
	$(PYTHON) -m venv build/tools
	$(TOOLS)/$(INSTALL) $(WHEEL_NEEDS)
	@touch $@

clean:
	rm -rf $(VENV) build dist site docs/figures *.egg-info
	find bestsubset -name '*.so' -delete

$(VENV)/installed: pyproject.toml setup.py constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/$(INSTALL) $(BUILD_NEEDS)
	find bestsubset -name '*.so' -delete
	@echo "Compiling the kernels. This takes a few minutes, once."
	$(BIN)/$(INSTALL) --no-build-isolation -e .
	@touch $@ $(VENV)/built

$(VENV)/built: $(KERNELS) | $(VENV)/installed
	@test -z "$$(find $(KERNELS) -newer $@)" || $(BIN)/python setup.py -q build_ext --inplace
	@touch $@

# With the package installed this adds the extra's requirements alone. Without it pip would look for the name in an index.
$(VENV)/extra-%: $(VENV)/installed
	$(BIN)/pip show -q bestsubset || $(BIN)/$(INSTALL) --no-build-isolation -e .
	$(BIN)/$(INSTALL) "bestsubset[$*]"
	@touch $@
