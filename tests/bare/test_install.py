"""For a machine that has QGIS and none of our libraries: `make test-current` runs it in such a root."""

from importlib import util
from pathlib import Path

import pytest
from headless import QgisProcess
from walks import walk

pytestmark = pytest.mark.skipif(util.find_spec("sklearn") is not None, reason="this Python has the libraries")


def test_one_button_gets_a_new_user_from_the_zip_to_a_map(tmp_path):
    notes = walk(Path(__file__).with_name("install_walk.py"), tmp_path, online=True)
    assert not notes["before"][0]
    assert "Install libraries" in notes["before"][1]
    assert "sudo apt install python3-sklearn python3-opencv" in notes["offer"]
    assert notes["after closing"] == []
    assert "is ready" in notes["outcome"]
    assert {"sklearn", "cv2"} <= set(notes["installed"])
    assert not [name for name in notes["installed"] if name.lower().startswith(("numpy", "scipy", "osgeo", "gdal"))]
    assert all(path.startswith("/usr/") for path in notes["own"])
    assert notes["accuracy"] > 0.5

    # The command line, in the same profile, finds them too.
    qgis = QgisProcess(tmp_path)
    qgis.run("demodata", SIZE=40, OUTPUT=tmp_path / "demo")
    qgis.run("blockfeatures", INPUT=tmp_path / "demo" / "orthophoto.tif", OUTPUT=tmp_path / "f.tif")
    assert (tmp_path / "f.tif").stat().st_size > 10_000
