import numpy as np
import scenes
from scenes import read_raster


def test_one_dialog_and_a_reused_feature_raster_give_the_same_map(qgis_process, site, tmp_path):
    inputs = {"INPUT": site.photo, "ANNOTATIONS": site.annotations, "CLASS_FIELD": "substrate"}
    outputs = {"OUTPUT": "карта 1.tif", "CONFIDENCE": "c.tif", "MODEL": "m.smodel", "REPORT": "r.html"}
    results = qgis_process.run("mapsubstrate", **inputs, **{key: tmp_path / name for key, name in outputs.items()})
    assert {key: results[key] for key in outputs} == {key: str(tmp_path / name) for key, name in outputs.items()}
    # The extended features look at neighbours, so only blocks along a class boundary may be wrong.
    assert set(np.nonzero(read_raster(results["OUTPUT"]) != scenes.true_codes())[1]) <= {9, 10, 19, 20}
    features = qgis_process.run("blockfeatures", INPUT=site.photo, OUTPUT=tmp_path / "f.tif")["OUTPUT"]
    again = qgis_process.run("classify", FEATURES=features, MODEL=results["MODEL"], OUTPUT=tmp_path / "again.tif")
    assert np.array_equal(read_raster(again["OUTPUT"]), read_raster(results["OUTPUT"]))
