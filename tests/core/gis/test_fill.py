"""Fill is left out wherever it lies, and ground that is burnt out or in deep shade stays."""

import numpy as np
import pytest
import scenes
from hypothesis import example, given, settings
from hypothesis import strategies as st
from osgeo import gdal
from scenes import HEIGHT, WIDTH, read_raster, scene, write_raster

from substrate_mapper import core
from substrate_mapper.core.gis.rasters.orthophotos.orthophoto import Orthophoto
from substrate_mapper.core.running.progress import SILENT, Progress

ROWS, COLUMNS = np.mgrid[:HEIGHT, :WIDTH]
HOLES = (np.hypot(ROWS - 200, COLUMNS - 140) < 45) | ((abs(ROWS - 100) < 20) & (abs(COLUMNS - 410) < 150))
JPEG = ["COMPRESS=JPEG", "PHOTOMETRIC=YCBCR", "TILED=YES"]


def valid_pixels(path, tile=4000, log=None, **imagery):
    with Orthophoto(path, core.ImagerySettings(**imagery), Progress(log)) as photo:
        photo.find_fill(core.ComputeSettings(), SILENT)
        valid = np.zeros(photo.grid.window.shape, bool)
        with photo.reader() as reader:
            for window in photo.grid.window.tiles(tile, tile):
                valid[window.slices] = reader.read(window)[1]
    return valid


def faded(colour, row, column):
    """The scene, driven past black or white round a spot as an exposure does it."""
    glow = 400 * np.exp(-((np.hypot(ROWS - row, COLUMNS - column) / 70) ** 2))
    return (scene() + (glow if colour else -glow)).clip(0, 255).astype("u1")


@pytest.mark.parametrize("colour", [0, 255])
def test_a_hole_inside_the_mosaic_is_not_substrate(site, tmp_path, log, colour):
    path = write_raster(tmp_path / "o.tif", np.where(HOLES, np.uint8(colour), scene()))
    assert np.array_equal(valid_pixels(path), ~HOLES)
    assert valid_pixels(path, detect_fill=False).all()
    core.classify(path, site.model, tmp_path / "m.tif", feedback=log)
    empty = HOLES[:400, :600].reshape(20, 20, 30, 20).all(axis=(1, 3))
    assert np.array_equal(read_raster(tmp_path / "m.tif")[:20, :30], scenes.true_codes()[:20, :30] * ~empty)
    assert "taken as fill" in log.warned


@pytest.mark.parametrize("colour", [0, 255])
def test_a_compressed_hole_is_found(tmp_path, colour):
    valid = valid_pixels(write_raster(tmp_path / "o.tif", np.where(HOLES, np.uint8(colour), scene()), options=JPEG))
    assert valid[HOLES].mean() < 0.04
    assert valid[~HOLES].all()


@pytest.mark.parametrize("options", [[], JPEG], ids=["lossless", "jpeg"])
@pytest.mark.parametrize("spot", [(200, 100), (HEIGHT, 100), (0, 0)], ids=["inside", "edge", "corner"])
@pytest.mark.parametrize("colour", [0, 255])
def test_ground_that_fades_to_black_or_white_stays(tmp_path, log, colour, spot, options):
    assert valid_pixels(write_raster(tmp_path / "o.tif", faded(colour, *spot), options=options), log=log).all()
    assert "shows no grains" in log.warned


def test_each_region_is_judged_by_its_own_rim(tmp_path):
    outside = COLUMNS > 520 + ROWS // 8
    assert np.array_equal(
        valid_pixels(write_raster(tmp_path / "o.tif", faded(255, 0, 100) | outside * np.uint8(255))), ~outside
    )


@pytest.mark.parametrize("width", [1, 3, 7])
def test_a_narrow_border_is_fill(tmp_path, width):
    assert np.array_equal(
        valid_pixels(write_raster(tmp_path / "o.tif", scene() * (width <= COLUMNS))), width <= COLUMNS
    )


@settings(max_examples=12)
@example(128, 3, 255, True)
@example(34, 31, 0, True)
@given(st.integers(17, 130), st.integers(0, 99), st.sampled_from([0, 255]), st.booleans())
def test_a_pixel_is_fill_or_not_in_any_window(tmp_path_factory, tile, seed, colour, lossy):
    random = np.random.default_rng(seed)
    rgb = faded(colour, 300, 480)
    for row, column, radius in random.integers((40, 40, 3), (HEIGHT - 40, 380, 35), (6, 3)):
        rgb[:, np.hypot(ROWS - row, COLUMNS - column) < radius + 3 * random.random(ROWS.shape)] = colour
    path = write_raster(tmp_path_factory.mktemp("holes") / "o.tif", rgb, options=JPEG * lossy)
    assert np.array_equal(valid_pixels(path, tile), valid_pixels(path))


@pytest.mark.parametrize("frame", ["26758", "27113"])
def test_a_burnt_out_bar_at_a_real_frames_edge_is_ground(tmp_path, frame):
    path = scenes.shared(f"data/ste-marguerite/train/{frame}.jpg")
    assert (read_raster(path).min(axis=0) == 255).sum() > 40_000
    assert valid_pixels(path).all()
    gdal.Translate(str(tmp_path / "o.tif"), str(path), srcWin=[-150, 0, 3158, 1960])
    assert np.array_equal(valid_pixels(tmp_path / "o.tif", 700).all(axis=0), np.arange(3158) >= 150)


@pytest.mark.parametrize("declared", [None, 0])
def test_a_stated_colour_of_fill_is_left_out_and_white_is_not(site, tmp_path, declared):
    rgb = scenes.scene()
    rgb[:, :100, :100] = np.array([255, 0, 255])[:, None, None]
    rgb[:, 200:204, 200:204] = 255
    magenta = tuple(core.NoDataRange(value, value, band) for band, value in enumerate((255, 0, 255), 1))
    photo = core.RasterSource(scenes.write_raster(tmp_path / "p.tif", rgb, no_data=declared), no_data=magenta)
    core.classify(photo, site.model, tmp_path / "m.tif")
    assert np.argwhere(scenes.read_raster(tmp_path / "m.tif") == 0).tolist() == [
        [r, c] for r in range(5) for c in range(5)
    ]
    drawn = scenes.write_layer(tmp_path / "d.gpkg", [(scenes.box(10, 10, 11, 11), "white")])
    assert len(core.training_samples(photo, drawn, "substrate", blocks=scenes.PUBLISHED)) == 1
