import shutil

import pytest
import scenes
from qgis.core import (
    QgsProcessingException,
    QgsVectorLayer,
)

TEMPORARY = "TEMPORARY_OUTPUT"


def test_the_annotation_layer_comes_with_wentworth_classes(run, site, tmp_path):
    results = run("seedpoints", INPUT=site.photo, OUTPUT=TEMPORARY, ANNOTATIONS=tmp_path / "a.gpkg")
    layer = QgsVectorLayer(results["ANNOTATIONS"])
    assert (results["OUTPUT"].featureCount(), layer.featureCount(), layer.crs().authid()) == (125, 0, scenes.CRS)
    assert {"Wet boulder": "Wet boulder"} in layer.fields().field("substrate").editorWidgetSetup().config()["map"]


def test_a_new_layer_joins_a_geopackage_but_never_replaces_one(run, site, tmp_path):
    project = shutil.copy(site.annotations, tmp_path)
    run("seedpoints", INPUT=site.photo, OUTPUT=f"ogr:dbname='{project}' table=\"seeds\" (geom)")
    with pytest.raises(QgsProcessingException, match="would be lost"):
        run("seedpoints", INPUT=site.photo, OUTPUT=f"ogr:dbname='{project}' table=\"annotations\" (geom)")
    assert [QgsVectorLayer(f"{project}|layername={name}").featureCount() for name in ("seeds", "annotations")] == [
        125,
        9,
    ]
