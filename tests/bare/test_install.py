"""For a machine that has QGIS and none of our libraries: `make test-install` runs it on two such."""

import sys
from importlib import util
from pathlib import Path

from headless import QgisProcess
from walks import walk

ON_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()
BY_HAND = (
    "conda install -c conda-forge scikit-learn py-opencv"
    if ON_CONDA
    else "sudo apt install python3-sklearn python3-opencv"
)


def test_one_button_gets_a_new_user_from_the_zip_to_a_map(tmp_path):
    assert util.find_spec("sklearn") is None, "this Python has the libraries; run `make test-install`"
    notes = walk(Path(__file__).with_name("install_walk.py"), tmp_path, online=True)
    assert not notes["before"][0]
    assert "Install libraries" in notes["before"][1]
    assert BY_HAND in notes["offer"]
    assert notes["after closing"] == []
    assert "is ready" in notes["outcome"]
    assert {"sklearn", "cv2"} <= set(notes["installed"])
    assert not [name for name in notes["installed"] if name.lower().startswith(("numpy", "scipy", "osgeo", "gdal"))]
    assert all(path.startswith(f"{sys.base_prefix}/") for path in notes["own"])
    assert notes["accuracy"] > 0.5

    # The command line, in the same profile, finds them too.
    qgis = QgisProcess(tmp_path)
    qgis.run("demodata", SIZE=40, OUTPUT=tmp_path / "demo")
    qgis.run("blockfeatures", INPUT=tmp_path / "demo" / "orthophoto.tif", OUTPUT=tmp_path / "f.tif")
    assert (tmp_path / "f.tif").stat().st_size > 10_000
