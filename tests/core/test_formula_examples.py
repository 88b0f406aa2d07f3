"""The worked examples in the core's docstrings give what they say."""

import doctest
import re
from importlib import import_module

import pytest
from headless import CHECKOUT

CORE = CHECKOUT / "core"
WITH_FORMULAS = [
    *(f"features.{path.parent.name}.{path.stem}" for path in sorted(CORE.glob("features/[dp]*/[a-z]*.py"))),
    "features.shipped.dense",
    "features.reading.curves",
    "features.reading.patches",
    "features.reading.reader",
    "grainsize.built_in.first.block_stones",
    "grainsize.built_in.first.stone_reader",
    "grainsize.zoning.texture_screening",
    "assessment.validation_design",
    "assessment.estimators",
    "grainsize.built_in.adjustment",
    "grainsize.regression",
    "grainsize.zoning.screening",
    "grainsize.wentworth",
    "learning.evaluation.calibration",
    "learning.evaluation.scores",
    "learning.model.novelty",
    "learning.selection.importance",
    "sonar.equation",
    "terrain.neighbourhood",
]


def modules_with_examples():
    """Found by their text, so that collecting the tests imports none of them."""
    for path in sorted(CORE.rglob("*.py")):
        parts = path.relative_to(CORE).with_suffix("").parts
        text = path.read_text("utf-8")
        needs_torch = re.search(r"^(import|from) torch\b", text, re.MULTILINE)
        if parts[0] != "workflows" and not needs_torch and re.search(r"^\s*>>> ", text, re.MULTILINE):
            yield ".".join(parts)


WITH_EXAMPLES = list(modules_with_examples())


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_give_what_they_say(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # an example may write files
    module = import_module(f"substrate_mapper.core.{name}".removesuffix(".__init__"))
    results = doctest.testmod(module, verbose=False, report=False)
    assert results.attempted
    assert not results.failed, "The captured output shows each example that differs."


def test_every_module_of_formulas_has_an_example():
    assert set(WITH_FORMULAS) - set(WITH_EXAMPLES) == set()
