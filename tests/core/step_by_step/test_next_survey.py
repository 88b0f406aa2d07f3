"""A model meets next year's predictors: other names, and a level that has shifted."""

from dataclasses import replace

import numpy as np
import pytest
import scenes
from osgeo import gdal
from scenes import NORTH, WEST, read_raster, write_raster

from substrate_mapper import core
from substrate_mapper.core.learning.model.model_file import load_model, save_model

TRUTH = scenes.true_codes()[:20, :30]
MATCH = core.SurveySettings(match_levels=True)


def survey(folder, name, truth=TRUTH, offset=0.0, east=0, seed=1):
    levels = -42 + 9 * truth + offset + np.random.default_rng(seed).normal(0, 1, truth.shape)
    return write_raster(folder / f"{name}.tif", levels.astype("f4"), (WEST + east, 1, 0, NORTH, 0, -1))


@pytest.fixture(scope="module")
def model(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    samples = core.training_samples(None, site.annotations, "substrate", predictors=[survey(folder, "bs_2016", seed=0)])
    core.train(samples, folder / "m.smodel", settings=scenes.QUICK)
    return folder / "m.smodel"


@pytest.fixture
def mapped(model, tmp_path, log):
    def classify(*rasters, model=model, settings=core.SurveySettings()):
        sharp = core.CleaningSettings(0)
        core.classify(
            None, model, tmp_path / "m.tif", predictors=rasters, survey=settings, cleaning=sharp, feedback=log
        )
        return read_raster(tmp_path / "m.tif")

    return classify


def test_bands_are_paired_by_the_user_or_where_there_is_no_doubt(mapped, tmp_path, log):
    other = survey(tmp_path, "slope", TRUTH[:, ::-1])
    for rasters in ([survey(tmp_path, "mosaic")], [other, survey(tmp_path, "BS 2017-06")]):
        assert (mapped(*rasters) == TRUTH).mean() > 0.99
    assert "'mosaic' is taken for it" in log.warned
    assert "'bs_2017_06' is taken for it" in log.warned
    with pytest.raises(core.SubstrateError, match="PREDICTOR_PAIRS"):
        mapped(other, tmp_path / "mosaic.tif")
    for pair in ("bs_2016=mosaic", "Mosaic = bs_2016", "mosaic"):
        assert (mapped(other, tmp_path / "mosaic.tif", settings=core.SurveySettings((pair,))) == TRUTH).mean() > 0.99
    with pytest.raises(core.SubstrateError, match="pairs nothing"):
        mapped(other, settings=core.SurveySettings(("bs_2016=mosaic",)))


@pytest.mark.parametrize("offset", [7.6, -7.6])
def test_an_offset_is_said_and_removed_while_real_change_stays(mapped, tmp_path, log, offset):
    changed = np.where((np.arange(20)[:, None] < 6) & (TRUTH == 1), 3, TRUTH)
    second = survey(tmp_path, "bs_2016", changed, offset)
    assert (mapped(second) == changed).mean() < 0.5
    assert "The level has shifted" in log.warned
    assert "MATCH_LEVELS" in log.warned
    assert (mapped(second, settings=MATCH) == changed).mean() > 0.99


@pytest.mark.parametrize("east", [0, 500], ids=["same reach", "another"])
def test_another_mix_of_classes_is_no_shift(mapped, tmp_path, log, east):
    for truth in (TRUTH, TRUTH.clip(2), TRUTH[:, ::-1]):
        mapped(survey(tmp_path, "bs_2016", truth, east=east))
    assert log.warnings == []


def test_without_an_overlap_a_shift_is_still_said_but_not_removed(mapped, model, tmp_path, log):
    save_model(replace(load_model(model), plots=None), tmp_path / "old.smodel")
    for east, used, cause in ((500, model, "lie on this survey"), (0, tmp_path / "old.smodel", "does not record")):
        log.warnings.clear()
        mapped(second := survey(tmp_path, "bs_2016", offset=7.6, east=east), model=used)
        assert "may have shifted" in log.warned
        with pytest.raises(core.SubstrateError, match=cause):
            mapped(second, model=used, settings=MATCH)


def test_the_offset_of_real_backscatter_is_recovered_on_another_grid(tmp_path, log):
    data = scenes.shared("data/multibeam")
    first = str(tmp_path / "first.tif")
    gdal.Translate(first, str(data / "back_10_filled_5x5.tiff"), bandList=[1])
    points = data / "ground_truth_samples_removed.csv"
    blocks = core.BlockSettings(20)
    samples = core.training_samples(None, points, "Class", predictors=[first], blocks=blocks)
    core.train(samples, tmp_path / "m.smodel", settings=scenes.QUICK)
    gdal.Translate(str(tmp_path / "raised.tif"), first, scaleParams=[[0, 1, 7.6, 8.6]], srcWin=[1, 1, 2700, 1500])
    core.classify(None, tmp_path / "m.smodel", tmp_path / "m.tif", predictors=[first], feedback=log)
    assert "shifted" not in log.warned
    core.classify(None, tmp_path / "m.smodel", tmp_path / "m.tif", predictors=[tmp_path / "raised.tif"], feedback=log)
    said = next(line for line in log.warnings if "has shifted" in line)
    assert float(said.split(" is ")[1].split()[0]) == pytest.approx(7.6, abs=0.3)


def test_a_bed_that_changed_everywhere_is_not_taken_for_an_offset(mapped, tmp_path, log):
    buried = survey(tmp_path, "bs_2016", np.ones_like(TRUTH))
    assert (mapped(buried) == 1).all()
    assert "MATCH_LEVELS" not in log.warned
    with pytest.raises(core.SubstrateError, match="another amount in each class"):
        mapped(buried, settings=MATCH)
