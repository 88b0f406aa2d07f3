import numpy as np
import pytest
import scenes
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.core.blocks import measured_blocks


@pytest.fixture
def measured(monkeypatch):
    calls = []
    original = measured_blocks.run_job
    monkeypatch.setattr(measured_blocks, "run_job", lambda *arguments: calls.append(1) or original(*arguments))
    return calls


@pytest.fixture
def confidence(site, tmp_path):
    def of(photo, cached=True, **more):
        compute = core.ComputeSettings(cache=str(tmp_path / "cache") * cached)
        path = tmp_path / "c.tif"
        arguments = (photo, site.annotations, "substrate", tmp_path / "m.tif")
        core.map_substrate(*arguments, confidence=path, training=scenes.QUICK, compute=compute, **more)
        return scenes.read_raster(path)

    return of


@pytest.mark.parametrize("feature_set", list(core.FeatureSet))
def test_a_cache_changes_no_result_and_spares_the_second_run(site, confidence, measured, feature_set, tmp_path):
    more = {"blocks": core.BlockSettings(1, feature_set), "report": tmp_path / "r.html"}
    plain = confidence(site.photo, False, **more)
    first = confidence(site.photo, **more)
    count = len(measured)
    np.testing.assert_array_equal(first, plain)
    np.testing.assert_array_equal(confidence(site.photo, **more), plain)
    assert len(measured) == count > 0


@pytest.mark.parametrize("in_vrt", [False, True])
def test_new_pixels_are_measured_anew(confidence, tmp_path, in_vrt):
    photo = tile = scenes.write_raster(tmp_path / "photo.tif", scenes.scene())
    if in_vrt:
        gdal.BuildVRT(str(photo := tmp_path / "photo.vrt"), [str(tile)])
    old = confidence(photo)
    scenes.write_raster(tile, scenes.scene(1))
    new = confidence(photo)
    assert not np.array_equal(new, old)
    np.testing.assert_array_equal(new, confidence(photo, False))
    assert len(list((tmp_path / "cache").iterdir())) == 1


def test_other_bands_are_measured_anew_but_statistics_change_nothing(confidence, measured, tmp_path):
    photo = scenes.write_raster(tmp_path / "photo.tif", scenes.scene())
    swapped = core.ImagerySettings(bands=(3, 2, 1))
    confidence(photo)
    dataset = gdal.Open(str(photo))
    count = len(measured)
    dataset.GetRasterBand(1).ComputeStatistics(False)
    del dataset
    confidence(photo)
    assert len(measured) == count
    np.testing.assert_array_equal(confidence(photo, imagery=swapped), confidence(photo, False, imagery=swapped))


@pytest.mark.parametrize("kept", [0, 50, 1000])
def test_a_damaged_cache_is_mended(site, confidence, tmp_path, kept):
    whole = confidence(site.photo)
    for file in tmp_path.glob("cache/*/*.npy"):
        file.write_bytes(file.read_bytes()[:kept])
    np.testing.assert_array_equal(confidence(site.photo), whole)


def test_the_users_files_in_the_cache_folder_stay(site, confidence, tmp_path):
    (own := tmp_path / "cache" / "blocks-of-mine").mkdir(parents=True)
    confidence(site.photo)
    assert own.exists()


def test_a_cache_that_cannot_be_written_is_named(site, confidence, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(core.SubstrateError, match="Cannot write to the cache"):
        confidence(site.photo)
