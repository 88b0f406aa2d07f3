"""Work and memory, counted and not timed."""

import numpy as np
import scenes
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.core.gis.georeferencing.grid import Window
from substrate_mapper.core.gis.rasters import pixel_reading
from substrate_mapper.core.learning.learners.forest import Forest
from substrate_mapper.core.learning.model.novelty import Novelty


def counted(monkeypatch, owner, name):
    calls = []
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(arguments) or original(*arguments))
    return calls


def test_each_block_is_predicted_once_with_a_smallest_patch(site, tmp_path, monkeypatch):
    calls = counted(monkeypatch, Forest, "probabilities")
    cleaning = core.CleaningSettings(min_patch=4)
    core.classify(site.photo, site.model, tmp_path / "m.tif", confidence=tmp_path / "c.tif", cleaning=cleaning)
    assert sum(len(blocks) for _, blocks, _ in calls) == scenes.true_codes().size


def test_a_folder_of_frames_loads_its_model_once(site, tmp_path, monkeypatch):
    for seed in range(3):
        scenes.write_raster(tmp_path / f"{seed}.tif", scenes.scene(seed))
    calls = counted(monkeypatch, Novelty, "from_arrays")
    assert core.classify_frames(tmp_path, site.model, tmp_path / "maps").columns["status"] == ["mapped"] * 3
    assert len(calls) == 1


def test_the_sources_of_a_vrt_do_not_fill_gdals_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(pixel_reading, "_MOST_CACHED", 2**20)
    values = np.ones((3, 1024, 1024), "u1")
    options = ["TILED=YES", "COMPRESS=DEFLATE"]
    tiles = [
        str(scenes.write_raster(tmp_path / f"{n}.tif", values, (1024 * n, 1, 0, 0, 0, -1), options=options))
        for n in range(4)
    ]
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), tiles)
    before = gdal.GetCacheUsed()
    raster = pixel_reading.Raster(tmp_path / "mosaic.vrt")
    for window in Window(0, 0, 4096, 1024).tiles(512, 512):
        assert raster.read(window, [1, 2, 3], 0).all()
        assert gdal.GetCacheUsed() - before < 2 * 2**20
    raster.close()
