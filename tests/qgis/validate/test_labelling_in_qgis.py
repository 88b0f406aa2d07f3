import shutil

import pytest
import scenes
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsVectorLayer,
)
from scenes import CLASSES

from substrate_mapper.algorithms.framework.compat import new_field
from substrate_mapper.gui.labelling import Labelling


@pytest.mark.parametrize("name", ["v.gpkg", "v.shp"])
def test_the_labeller_gets_a_drop_down_and_no_stratum(run, site, tmp_path, name):
    layer = QgsVectorLayer(run("validationsample", INPUT=site.map, OUTPUT=tmp_path / name)["OUTPUT"])
    widgets = {field.name(): field.editorWidgetSetup() for field in layer.fields()}
    assert widgets["reference"].config()["map"] == [{name: name} for name in CLASSES]
    assert widgets["stratum"].type() == "Hidden"
    assert [element.name() for element in layer.editFormConfig().tabs()] == ["reference"]


def test_a_sample_saved_into_a_geopackage_keeps_its_form(run, site, tmp_path):
    project = shutil.copy(site.annotations, tmp_path)
    run("validationsample", INPUT=site.map, OUTPUT=f"ogr:dbname='{project}' table=\"sample\" (geom)")
    layer = QgsVectorLayer(f"{project}|layername=sample")
    assert Labelling(layer).classes() == list(CLASSES)


def test_labelling_saves_at_once_and_comes_back_to_skipped_blocks(run, site, tmp_path):
    path = run("validationsample", INPUT=site.map, SIZE=3, MIN_PER_CLASS=1, OUTPUT=tmp_path / "v.gpkg")["OUTPUT"]
    labelling = Labelling(QgsVectorLayer(path))
    labelling.go_to_unlabelled()
    labelling.label("Wet sand")
    labelling.label("Bedrock")
    assert (labelling.position, labelling.classes()[-1]) == (0, "Bedrock")
    assert [row["reference"] for row in scenes.read_rows(path)] == [None, "Wet sand", "Bedrock"]


def test_a_table_keeps_the_crs_and_fields_that_it_has_in_qgis(run, site, tmp_path):
    gdal.VectorTranslate(
        str(tmp_path / "s.csv"),
        str(site.validation),
        layers=["validation"],
        dstSRS="EPSG:4326",
        layerCreationOptions=["GEOMETRY=AS_WKT"],
    )
    layer = QgsVectorLayer(str(tmp_path / "s.csv"))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    layer.addExpressionField('upper("reference")', new_field("loud", str))
    assert run("accuracy", INPUT=site.map, SAMPLE=layer, REFERENCE_FIELD="loud")["OVERALL_ACCURACY"] == 1
