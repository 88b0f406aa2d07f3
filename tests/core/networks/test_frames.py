"""Folders of frames, maps against reference rasters, and one model for several sites."""

import numpy as np
import pytest
import scenes
from osgeo import gdal
from scenes import read_raster, write_raster

from substrate_mapper import core


@pytest.fixture
def frames(tmp_path):
    (folder := tmp_path / "frames").mkdir()
    write_raster(folder / "a.tif", scenes.scene(1))
    (folder / "b.jpg").write_text("not a picture")
    write_raster(folder / "c.tif", scenes.scene(2), None, None)
    (folder / "notes.txt").write_text("")
    return folder


def statuses(frames, model, **options):
    return core.classify_frames(frames, model, frames.parent / "maps", **options).columns["status"]


def test_a_bad_frame_stops_nothing_and_an_interrupted_run_goes_on(site, frames, tmp_path, log):
    with pytest.raises(core.Cancelled):
        statuses(frames, site.model, feedback=scenes.Log(cancel_at=0.8))
    assert statuses(frames, site.model, table=tmp_path / "t.csv", feedback=log) == ["kept", "failed", "mapped"]
    assert "b.jpg failed" in log.warned
    assert "1 frames have no georeference" in log.warned
    for name in "ac":
        assert np.array_equal(read_raster(tmp_path / "maps" / f"{name}_map.tif"), scenes.true_codes())
    write_raster(frames / "a.tif", scenes.scene(3))
    assert statuses(frames, site.model) == ["mapped", "failed", "kept"]
    assert statuses(frames, site.model, settings=core.FrameSettings("C*", refine=True)) == ["mapped"]
    assert read_raster(tmp_path / "maps" / "c_map.tif").shape == (scenes.HEIGHT, scenes.WIDTH)
    with pytest.raises(core.SubstrateError, match="No frame could be mapped"):
        statuses(frames, site.model, settings=core.FrameSettings("*.jpg"))


def test_a_frame_is_mapped_again_once_placed_and_takes_the_given_crs(site, frames, tmp_path):
    gdal.Translate(str(frames / "c.png"), str(frames / "c.tif"))
    options = {"settings": core.FrameSettings("*.png"), "imagery": core.ImagerySettings(crs=scenes.CRS)}
    assert [statuses(frames, site.model, **options) for _ in "12"] == [["mapped"], ["kept"]]
    (frames / "c.pgw").write_text(f"0.025\n0\n0\n-0.025\n{scenes.WEST}\n{scenes.NORTH}\n")
    rows = core.classify_frames(frames, site.model, tmp_path / "maps", **options).columns
    assert (rows["status"], rows["map"]) == (["mapped"], [str(tmp_path / "maps" / "c_png_map.tif")])
    hectares = sum(values[0] for name, values in rows.items() if name.startswith("ha_"))
    assert hectares == pytest.approx(np.ceil(scenes.WIDTH * 0.025) * np.ceil(scenes.HEIGHT * 0.025) / 1e4)


def test_a_frame_whose_pixels_have_no_size_fails_alone(site, frames, log):
    statuses(frames, site.model)
    write_raster(frames / "a.tif", scenes.scene(1), (scenes.WEST, 1, 1, scenes.NORTH, 1, 1))
    assert statuses(frames, site.model, feedback=log) == ["failed", "failed", "kept"]
    assert "no size. Georeference it again. 'a_map.tif' is from an earlier run." in log.warned


@pytest.mark.parametrize("learner", [0, 2, 3, 5, 7])
def test_micro_classes_fold_back_and_each_site_is_left_out(site, tmp_path, learner):
    """Class a lies on both sides of b, which no straight line and no single Gaussian could follow."""
    rng = np.random.default_rng(0)
    values = np.tile(np.repeat([0.0, 5.0, 10.0], 10), (20, 1)) + rng.normal(0, 0.3, (20, 30))
    raster = write_raster(tmp_path / "v.tif", values.astype("f4"), (scenes.WEST, 1, 0, scenes.NORTH, 0, -1))
    samples = core.training_samples(None, site.annotations, "substrate", predictors=[raster])
    bands = np.array(samples.columns["block_column"]) // 10
    samples.columns["class"] = np.array(["a", "b", "a"])[bands].tolist()
    samples.columns["site"] = [
        f"{band if band != 1 else 2 * (row % 2)} {row > 6}" for band, row in zip(bands, samples.columns["block_row"])
    ]
    settings = core.TrainingSettings(learner, 20, None, protocol_repeats=1, micro_classes=True)
    result = core.train(samples, tmp_path / "m.smodel", report=tmp_path / "r.html", settings=settings)
    assert (result.folds, result.settings.grouping, len(result.model.predictor.arrays()["micro_owners"])) == (
        4,
        core.Grouping.SITE,
        8,
    )
    assert list(core.classify(None, tmp_path / "m.smodel", tmp_path / "m.tif", predictors=[raster])) == ["a", "b"]
    assert (read_raster(tmp_path / "m.tif") == np.repeat([1, 2, 1], 10)).mean() > 0.9
