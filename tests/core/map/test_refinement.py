import numpy as np
import pytest
import scenes
from scenes import read_raster
from sklearn.neural_network import MLPClassifier

from substrate_mapper import core
from substrate_mapper.core.assessment.change import majority
from substrate_mapper.core.mapping.refining.colours import ColourModel, fit_layers

Y, X = np.indices((400, 800))
# Wavy banks, a bar one block wide, and a coarse patch that has the colour of the sand beside it.
TRUTH = np.select([np.hypot(X - 610, Y - 310) < 13, 220 + 30 * np.sin(X / 40) < Y, X > 410], [4, 3, 2], 1).astype("u1")
NAMES = ["", "Sand", "Cobble", "Water", "Vegetation"]
BLOCKS = (scenes.WEST, 1, 0, scenes.NORTH, 0, -1)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("refine")
    rng = np.random.default_rng(0)
    colours = np.array([(0, 0, 0), (170, 160, 140), (170, 160, 140), (70, 105, 110), (70, 120, 50)])[TRUTH].transpose(
        2, 0, 1
    )
    pixels = (colours + rng.normal(0, 1, TRUTH.shape) * np.where(TRUTH == 2, 9, 6)) * (0.9 + X / 8000)
    photo = scenes.write_raster(folder / "o.tif", scenes.with_alpha(pixels.astype("u1"), X + Y > 90))
    blocks = majority(TRUTH, 20)
    blocks[0, 30] = 0
    return (
        photo,
        scenes.write_raster(folder / "m.tif", blocks, BLOCKS, no_data=0, names=NAMES),
        blocks.repeat(20, 0).repeat(20, 1),
    )


def test_boundaries_sharpen_small_classes_stay_and_textures_keep_their_blocks(inputs, tmp_path, log):
    photo, block_map, blocks = inputs
    core.refine_map(photo, block_map, tmp_path / "r.tif", settings=core.RefineSettings(14), feedback=log)
    found = read_raster(tmp_path / "r.tif")
    mapped = (X + Y > 90) & (blocks > 0)
    assert np.array_equal(found > 0, mapped)
    assert ((found == 3) != (TRUTH == 3))[mapped].sum() < ((blocks == 3) != (TRUTH == 3))[mapped].sum() / 4
    assert (found[TRUTH == 4] == 4).mean() > (blocks[TRUTH == 4] == 4).mean() > 0.75
    assert np.array_equal(found[:150][mapped[:150]], blocks[:150][mapped[:150]])
    assert "stay those of the blocks: Sand and Cobble." in log.text
    core.refine_map(
        photo, block_map, tmp_path / "t.tif", settings=core.RefineSettings(14), compute=core.ComputeSettings(1, 200)
    )
    assert np.array_equal(read_raster(tmp_path / "t.tif"), found)


def test_probabilities_must_be_the_maps_own(site, inputs, tmp_path):
    core.classify(site.photo, site.model, tmp_path / "m.tif", probabilities=tmp_path / "p.tif")
    core.refine_map(site.photo, tmp_path / "m.tif", tmp_path / "r.tif", probabilities=tmp_path / "p.tif")
    assert (read_raster(tmp_path / "r.tif") == np.minimum(np.arange(scenes.WIDTH) // 200, 2) + 1).mean() > 0.98
    elsewhere = scenes.write_raster(tmp_path / "e.tif", TRUTH, (4e5, 1, 0, 5e6, 0, -1), names=NAMES)
    for block_map, options, message in (
        (inputs[1], {"probabilities": tmp_path / "p.tif"}, "not on the map's grid"),
        (elsewhere, {}, "does not overlap"),
        (tmp_path / "r.tif", {}, "Choose a block map"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            core.refine_map(site.photo, block_map, tmp_path / "x.tif", **options)


def test_the_colour_perceptron_agrees_with_scikit_learns():
    random = np.random.default_rng(0)
    labels = random.integers(0, 3, 1800)
    inputs = (random.normal(0, 0.6, (3, 1800)) + np.eye(3)[:, labels]).astype("f4")
    layers = fit_layers(inputs, (labels == np.arange(3)[:, None]).astype("f4"), random)
    ours = np.exp(ColourModel(np.arange(3), layers).log_chances(inputs)).T
    theirs = MLPClassifier((16,), alpha=1, solver="lbfgs", max_iter=2000, random_state=0).fit(inputs.T, labels)
    assert np.abs(ours - theirs.predict_proba(inputs.T)).mean() < 0.025
