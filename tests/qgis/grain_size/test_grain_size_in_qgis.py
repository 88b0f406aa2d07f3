"""Grain size and long profiles, through the real command-line tool and the desktop's registry."""

import grains
import numpy as np
import pytest
import scenes
from qgis.core import QgsProcessingException, QgsRasterLayer

TEMPORARY = "TEMPORARY_OUTPUT"


def test_the_chain_sizes_the_demo_river_and_finds_its_tributary(qgis_process, tmp_path):
    qgis_process.run("demodata", SIZE=100, SCENE=1, OUTPUT=tmp_path)
    files = grains.demo_files(tmp_path)
    inputs = {"INPUT": files.orthophoto, "ZONES": files.truth, "PLOTS": files.plots, "SIZE_FIELD": "d50"}
    names = ("calibrate:Calibration", "map:Grain size", "line:Centreline", "profile:Profile", "profile:Profile report")
    outputs = dict(zip(names, (tmp_path / name for name in ("c.json", "d.tif", "l.gpkg", "p.gpkg", "p.html"))))
    qgis_process.run("plotstoprofile", **inputs, FLOW=1, SPACING=5, **outputs)
    found = scenes.read_raster(tmp_path / "d.tif")[0]
    truth, parts = grains.true_blocks(files, found.shape)
    held_out = parts["dry"] & grains.away_from_plots(files, found.shape) & (truth > 40)
    assert np.nanmedian(np.abs(found / truth - 1)[held_out]) < 0.15
    starts = [scenes.metres(row["geometry"])[0] for row in scenes.read_rows(tmp_path / "p.gpkg") if row["link_start"]]
    assert any(abs(start - 55) < 10 for start in starts)


def test_each_step_runs_on_temporary_layers(run, site):
    bed = site.bed
    zones = run("channelzones", INPUT=bed.photo, OUTPUT=TEMPORARY)["OUTPUT"]
    inputs = {"INPUT": bed.photo, "ZONES": zones}
    fit = run("calibrategrainsize", **inputs, PLOTS=bed.plots, SIZE_FIELD="d50", OUTPUT=TEMPORARY, RESIDUALS=TEMPORARY)
    assert min(fit["DRY_R2"], fit["WET_R2"]) > 0.9
    assert fit["RESIDUALS"].featureCount() == 60
    sizes = run("grainsize", **inputs, CALIBRATION=fit["OUTPUT"], OUTPUT=TEMPORARY, FLAGS=TEMPORARY)
    layers = [QgsRasterLayer(sizes[name]) for name in ("OUTPUT", "FLAGS")]
    assert [layer.renderer().type() for layer in layers] == ["singlebandpseudocolor", "paletted"]
    line = run("centreline", INPUT=zones, FLOW=2, OUTPUT=TEMPORARY)["OUTPUT"]
    points = run("longprofile", INPUT=sizes["OUTPUT"], CENTRELINE=line, SPACING=10, OUTPUT=TEMPORARY)["OUTPUT"]
    assert [row["median"] for row in points.getFeatures()] == pytest.approx([178, 130, 82], rel=0.06)
    with pytest.raises(QgsProcessingException, match="either a calibration file or"):
        run("grainsize", **inputs, OUTPUT=TEMPORARY)
