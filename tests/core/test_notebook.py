"""The Python API as someone meets it in a notebook."""

import inspect
import re
import subprocess
import sys

import pytest
import scenes

from substrate_mapper import core


def test_dir_lists_the_api_and_loads_no_heavy_library():
    script = (
        "import sys; from substrate_mapper import core; "
        "print(dir(core) == sorted(core.__all__), 'classify' in dir(core), 'sklearn' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["True", "True", "False"]


@pytest.mark.parametrize("name", [name for name in core.__all__ if name.islower()])
def test_the_type_that_a_step_returns_can_be_imported_from_the_api(name):
    step = getattr(core, name)
    returned = set(re.findall(r"\w+", step.__annotations__["return"])) - {
        "dict",
        "tuple",
        "str",
        "float",
        "int",
        "None",
    }
    assert all(getattr(core, kind) is getattr(inspect.getmodule(step), kind) for kind in returned)
    assert returned <= set(core.__all__)


def test_results_print_their_main_figures_in_a_few_lines(site, tmp_path):
    mapped = core.map_substrate(site.photo, site.annotations, "substrate", tmp_path / "m.tif", training=scenes.QUICK)
    assessed = core.accuracy(site.map, site.validation)
    expected = [
        (mapped, f"Dry cobble {mapped.hectares['Dry cobble']:.3g}"),
        (mapped.training, f"macro F1 {mapped.training.spatial.macro_f1:.2f}"),
        (mapped.training.model, "Classes: Dry sand, Dry cobble, Wet sand"),
        (assessed, f"overall accuracy {assessed.estimates.overall.value:.1%}"),
        (core.seed_points(site.photo, settings=core.SeedSettings(2, 3)).points, "12 rows, with geometry"),
        (core.substrate_change([site.map, site.map]), "0.0% of the ground changed"),
        (site.sonar, "multibeam"),
    ]
    for result, figure in expected:
        assert figure in " ".join(repr(result).split())
        assert len(repr(result).splitlines()) <= 10
