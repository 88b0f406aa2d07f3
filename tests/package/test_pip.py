"""The Python route, with pip's real choice of libraries."""

import shutil
import subprocess
import sys

import pytest
import scenes
from headless import CHECKOUT


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_a_package_that_maps_outside_the_checkout(site, tmp_path, source):
    def call(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    requirement = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        shutil.copytree(
            CHECKOUT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info")
        )
        call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, tmp_path / "source")
        requirement = next(tmp_path.glob("*.whl"))
    call("/usr/bin/python3", "-m", "venv", "--system-site-packages", "venv")
    where = ("venv/bin/python", "-c", "import numpy; print(numpy.__file__)")
    systems_own = call(*where)
    call("venv/bin/pip", "install", requirement)
    assert call(*where) == systems_own
    script = (
        "import sys; from substrate_mapper import core; print(core.__file__)\n"
        "core.map_substrate(*sys.argv[1:], 'substrate', 'm.tif', report='m.html')"
    )
    assert call("venv/bin/python", "-c", script, site.photo, site.annotations).startswith(str(tmp_path / "venv"))
    assert (scenes.read_raster(tmp_path / "m.tif") == scenes.true_codes()).mean() > 0.95
