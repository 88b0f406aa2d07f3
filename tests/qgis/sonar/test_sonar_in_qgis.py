"""From soundings to change, through the real command-line tool and the desktop's registry."""

import pytest
import scenes

TEMPORARY = "TEMPORARY_OUTPUT"


def test_from_soundings_to_change(qgis_process, run, site, tmp_path):
    sonar = site.sonar
    grids = run(
        "correctbackscatter", INPUT=sonar.soundings, CRS=scenes.CRS, OUTPUT=tmp_path / "b.tif", BATHYMETRY=TEMPORARY
    )
    waves = run("backscattercoherence", INPUT=grids["OUTPUT"], BATHYMETRY=grids["BATHYMETRY"], PLOT=tmp_path / "p.png")
    assert waves["BEDFORM_WAVELENGTH"] == pytest.approx(7, rel=0.1)
    outputs = {
        "classify:Map": tmp_path / "first.tif",
        "train:Model": tmp_path / "m.smodel",
        "filter:Compositional": tmp_path / "c.tif",
    }
    qgis_process.run(
        "backscattertomap", INPUT=grids["OUTPUT"], ANNOTATIONS=sonar.ground_truth, CLASS_FIELD="substrate", **outputs
    )
    again = run("filterbackscatter", INPUT=sonar.backscatter_again, OUTPUT=tmp_path / "low.tif")["OUTPUT"]
    second = run("classify", PREDICTORS=[again], MODEL=tmp_path / "m.smodel", OUTPUT=TEMPORARY)["OUTPUT"]
    change = run("substratechange", MAPS=[str(tmp_path / "first.tif"), second], OUTPUT=TEMPORARY, TABLE=TEMPORARY)
    assert change["LARGEST_NET_CHANGE"] < 0.03
    assert 0 < change["CHANGED_SHARE"] < 0.15
    assert change["TABLE"].featureCount() > 24
