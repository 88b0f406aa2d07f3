import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from scenes import read_raster, write_raster
from scipy import ndimage, signal, stats
from skimage.feature import local_binary_pattern

from substrate_mapper import core
from substrate_mapper.core.blocks import measured_blocks
from substrate_mapper.core.features.catalogue import FeatureSet, feature_names, stored_names
from substrate_mapper.core.features.derived.context import measured_names
from substrate_mapper.core.features.derived.planes import window_mean
from substrate_mapper.core.features.pixels.compute import image_features

NAMES = feature_names(FeatureSet.EXTENDED)
MEASURED = measured_names(NAMES)


def measured(block, valid=None):
    return dict(zip(MEASURED, image_features(block, block.shape[1], MEASURED, valid)[0][0, 0]))


def features(folder, rgb, blocks=core.BlockSettings(1, FeatureSet.EXTENDED), **options):
    core.block_features(
        write_raster(folder / "o.tif", rgb, options=["TILED=YES"]), folder / "f.tif", blocks=blocks, **options
    )
    return read_raster(folder / "f.tif")


@pytest.mark.parametrize("left", [0, 250])
def test_textures_match_scipy_and_scikit_image(left):
    block = scenes.scene()[:, :64, left : left + 64]
    found = measured(block)
    grey = (block[0] + 2.0 * block[1] + block[2]) / 4
    for scale in (1, 2, 4, 8):
        kernels = (
            np.kron(signs, np.ones((scale, scale))) / scale**2
            for signs in ([[1, -1]] * 2, [[1, 1], [-1, -1]], [[1, -1], [-1, 1]])
        )
        across, down, chequered = (np.abs(signal.convolve2d(grey, kernel, "valid")) for kernel in kernels)
        step = (across.mean() + down.mean()) / 2 + 0.02
        assert found[f"grain_{scale}"] == pytest.approx(np.log((chequered.mean() + 0.02) / (grey.mean() + 1)), abs=1e-5)
        assert found[f"peak_{scale}"] == pytest.approx(np.sqrt(np.mean([across**2, down**2]) + 0.02**2) / step, 1e-5)
        assert found[f"stripe_{scale}"] == pytest.approx(abs(across.mean() - down.mean()) / (2 * step), abs=1e-5)
    assert found["skewness"] == pytest.approx(stats.skew(grey, None) * (grey.std() / (grey.std() + 0.2)) ** 3, abs=1e-5)
    assert found["red_spread"] == pytest.approx(
        np.log(((block[0] - 1.0 * block[1]).std() + 0.2) / (grey.mean() + 1)), 1e-5
    )
    squares = np.rint(signal.convolve2d(grey, np.full((4, 4), 1 / 16), "valid")).astype("u1")
    codes = np.concatenate(
        [
            local_binary_pattern(squares[y::4, x::4], 8, 1, "uniform")[1:-1, 1:-1].ravel()
            for y in range(4)
            for x in range(4)
        ]
    )
    assert [found[f"coarse_lbp_{n}"] for n in range(10)] == pytest.approx(
        [(codes == n).mean() for n in range(10)], abs=2e-3
    )


@given(st.integers(4, 24), st.integers(0, 255))
def test_a_cut_block_has_the_textures_of_its_real_pixels(side, padding):
    block = scenes.scene()[:, :side, 250 : 250 + side]
    larger = np.full((3, 30, 30), padding, "u1")
    valid = np.zeros((30, 30), bool)
    larger[:, 2 : side + 2, :side] = block
    valid[2 : side + 2, :side] = True
    assert measured(larger, valid) == pytest.approx(measured(block), 1e-4, 1e-4)


@given(st.integers(0, 99), st.integers(0, 6))
def test_window_means_match_scipy(seed, reach):
    random = np.random.default_rng(seed)
    values = np.where(random.random((7, 9)) < 0.3, np.nan, random.normal(size=(7, 9)))
    known = np.argwhere(np.isfinite(values))
    boxes = [
        ndimage.uniform_filter(plane, 2 * reach + 1, mode="constant")
        for plane in (np.nan_to_num(values), np.isfinite(values) * 1.0)
    ]
    expected = [boxes[0][row, column] / boxes[1][row, column] for row, column in known]
    assert window_mean(values, reach)[np.isfinite(values)] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("level", [0, 128, 255])
def test_flat_images_are_finite(tmp_path, level):
    imagery = core.ImagerySettings(detect_fill=False)
    assert np.isfinite(features(tmp_path, np.full((3, 45, 50), level, "u1"), imagery=imagery)).all()


def test_exposure_cancels(tmp_path):
    """Twice the light moves a log brightness by 0.69. Only the floors under the ratios are left of that."""
    half = scenes.scene() // 2
    change = np.abs(features(tmp_path, half * 2) - features(tmp_path, half)).mean(axis=(1, 2))
    assert dict(zip(NAMES, change)) == pytest.approx(dict.fromkeys(NAMES, 0), abs=0.1)


def test_surroundings_do_not_depend_on_tiles_areas_or_annotations(site, tmp_path, monkeypatch):
    rgb = np.hstack([np.dstack([scenes.scene(n) // (1 + n % 2) for n in range(row, row + 3)]) for row in range(2)])
    whole = features(tmp_path, rgb, core.BlockSettings())
    names = stored_names(FeatureSet.READING)
    photo = tmp_path / "o.tif"
    model = tmp_path / "m.smodel"
    columns = core.training_samples(photo, site.annotations, "substrate", tmp_path / "s.gpkg").columns
    assert np.array_equal([columns[name] for name in names], whole[:, columns["block_row"], columns["block_column"]])
    core.train(
        tmp_path / "s.gpkg", model, settings=core.TrainingSettings(core.Learner.LOGISTIC_REGRESSION, selection=None)
    )

    def probabilities(**options):
        core.classify(
            photo,
            model,
            tmp_path / "m.tif",
            probabilities=tmp_path / "p.tif",
            cleaning=core.CleaningSettings(0),
            **options,
        )
        return read_raster(tmp_path / "p.tif")[:, 30:40, 70:]

    area = scenes.write_layer(tmp_path / "area.gpkg", [(scenes.box(70, 30, 99, 40), "")])
    assert np.array_equal(probabilities(area=area), probabilities())
    monkeypatch.setattr(measured_blocks, "TILE", 16)
    np.testing.assert_array_equal(
        features(tmp_path, rgb, core.BlockSettings(), compute=core.ComputeSettings(3, 170)), whole
    )
