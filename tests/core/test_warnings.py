"""A warning reaches the user on every road."""

import inspect
import os
import warnings

import numpy as np
import pytest
import scenes
import stones
from osgeo import gdal

from substrate_mapper import core


@pytest.fixture
def with_hole(tmp_path):
    rgb = scenes.scene()
    rgb[:, 100:200, 100:300] = 0
    return scenes.write_raster(tmp_path / "hole.tif", rgb)


@pytest.mark.parametrize("name", [name for name in core.__all__ if name.islower()])
def test_every_step_hands_its_feedback_to_the_one_place_that_warns(name):
    assert "step_progress(feedback)" in inspect.getsource(getattr(core, name))


def test_without_feedback_a_warning_is_pythons_own_and_points_at_the_caller(site, with_hole, tmp_path, log):
    with pytest.warns(core.SubstrateWarning, match="taken as fill") as heard:
        core.classify(with_hole, site.model, tmp_path / "m.tif")
    assert [one.filename for one in heard if one.category is core.SubstrateWarning] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error", core.SubstrateWarning)
        core.classify(with_hole, site.model, tmp_path / "m.tif", feedback=log)
    assert "taken as fill" in log.warned


def test_grain_size_without_a_calibration_names_the_built_in_estimator(tmp_path):
    photo, zones = stones.write_half_wet(tmp_path)
    with pytest.warns(core.SubstrateWarning) as heard:
        core.grain_size(photo, zones, None, tmp_path / "d.tif")
    assert any("2005" in str(one.message) and "GrainPreset.BUILT_IN" in str(one.message) for one in heard)


@pytest.mark.parametrize("south_up", [False, True])
def test_a_run_from_the_cache_warns_of_the_same_fill(site, with_hole, tmp_path, south_up):
    if south_up:
        scenes.write_raster(with_hole, scenes.read_raster(with_hole), (scenes.WEST, 0.05, 0, scenes.NORTH, 0, 0.05))
    logs = [scenes.Log() for _ in range(3)]
    for log, cache in zip(logs, ("", tmp_path / "cache", tmp_path / "cache")):
        compute = core.ComputeSettings(cache=str(cache))
        core.classify(with_hole, site.model, tmp_path / "m.tif", compute=compute, feedback=log)
    assert "taken as fill" in logs[0].warned
    assert logs[0].warnings == logs[1].warnings == logs[2].warnings


def test_neither_zeros_in_the_cache_nor_a_tile_with_its_old_date_change_the_map(site, tmp_path):
    def probabilities(cache):
        compute = core.ComputeSettings(cache=str(cache))
        core.classify(
            tmp_path / "o.vrt", site.model, tmp_path / "m.tif", probabilities=tmp_path / "p.tif", compute=compute
        )
        return scenes.read_raster(tmp_path / "p.tif")

    tile = scenes.write_raster(tmp_path / "tile.tif", scenes.scene())
    gdal.BuildVRT(str(tmp_path / "o.vrt"), [str(tile)])
    first = probabilities(tmp_path / "cache")
    for file in tmp_path.glob("cache/*/*.npy"):
        file.write_bytes(file.read_bytes()[:4096].ljust(file.stat().st_size, b"\0"))
    np.testing.assert_array_equal(probabilities(tmp_path / "cache"), first)
    before = tile.stat()
    tile.write_bytes(scenes.write_raster(tmp_path / "new.tif", scenes.scene()[..., ::-1]).read_bytes())
    os.utime(tile, ns=(before.st_atime_ns, before.st_mtime_ns))
    np.testing.assert_array_equal(probabilities(tmp_path / "cache"), probabilities(""))


def test_a_missing_input_is_not_called_one_too_many(site, tmp_path):
    with pytest.raises(core.SubstrateError, match=r"missing.*DEPTH.*WETTED_AREA") as failure:
        core.terrain_predictors(site.bend.dem, tmp_path / "t.tif")
    assert "both" not in str(failure.value)
    with pytest.raises(core.SubstrateError, match="not both"):
        core.terrain_predictors(site.bend.dem, tmp_path / "t.tif", depth=site.bend.depth, wetted_area=site.annotations)
