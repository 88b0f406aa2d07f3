# .venv has PyPI's newest libraries and no QGIS; .venv-system has the distribution's libraries and QGIS.
NEWEST := .venv/bin
SYSTEM := .venv-system/bin

.PHONY: generated bench demo test lint test-core test-qgis package setup

demo:
	bash scripts/setup.sh run
	rm -rf build/demo
	$(NEWEST)/python scripts/demo.py build/demo

test: lint test-core test-qgis

setup:
	bash scripts/setup.sh test

# mypy names a package after its folder, and the checkout's may be called anything.
lint: setup
	$(NEWEST)/ruff check .
	$(NEWEST)/ruff format --check .
	cd "$$(mktemp -d)" && ln -s "$(CURDIR)" substrate_mapper && "$(CURDIR)/$(NEWEST)/mypy" \
		--config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" \
		$(addprefix substrate_mapper/,__init__.py plugin.py algorithms gui core scripts)
	$(NEWEST)/lint-imports

test-core: setup
	$(NEWEST)/pytest tests/core
	$(SYSTEM)/pytest tests/core

test-qgis: setup
	$(SYSTEM)/pytest tests/qgis

package: setup
	rm -rf dist build/lib
	$(NEWEST)/python scripts/package.py dist
	$(NEWEST)/python -m build --wheel --outdir dist >/dev/null
	@ls dist/*.whl

# All parts take about 75 minutes. Choose some with PARTS="speed scale".
bench: setup
	$(NEWEST)/python tests/benchmarks/run.py $(PARTS)

# CHAINS="annotationstomap maptovalidation" also rebuilds those chains. Use the oldest supported QGIS for that.
generated: setup
	$(SYSTEM)/python scripts/generate.py $(CHAINS)
