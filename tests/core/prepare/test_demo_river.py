"""The simulated river is repeatable, seamless and truthfully labelled, and its grain classes differ by texture."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest

from substrate_mapper.core.demo import CLASS_NAMES, SimulatedRiver
from substrate_mapper.core.demo import river as river_module
from substrate_mapper.core.demo.bed import STONE_REACH, BedPainter
from substrate_mapper.core.demo.classes import true_classes
from substrate_mapper.core.demo.grid import NODE_STEP, NodeWindow, to_pixels
from substrate_mapper.core.demo.noise import Noise

BLOCK = 50


@pytest.fixture(scope="module")
def river():
    return SimulatedRiver(length=40)


@pytest.fixture(scope="module")
def scene(river):
    return river.render(0, 0, river.width, river.height)


def blocks(values):
    rows = values.shape[0] // BLOCK
    columns = values.shape[1] // BLOCK
    return values[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2)


def rasterise(ring):
    """The block-aligned window round a ring, and the ring's mask in it."""
    period = np.lcm(BLOCK, NODE_STEP)
    corner = (ring.min(axis=0) // period * period).astype(int)
    width, height = ((ring.max(axis=0) - corner) // period + 1).astype(int) * period
    mask = np.zeros((height, width), np.uint8)
    cv2.fillPoly(mask, [np.rint(ring - corner).astype(np.int32)], 1)
    return NodeWindow(*corner, width, height), mask > 0


def truth_without_rendering(river, window):
    fields = river._reach.fields(window.grown(NODE_STEP))
    classes = true_classes(*map(to_pixels, (fields.log2_d50, fields.depth, fields.plants, fields.mosaic)))
    return classes[NODE_STEP:-NODE_STEP, NODE_STEP:-NODE_STEP]


def test_the_seed_decides_pixels_and_polygons(river, scene):
    twin = SimulatedRiver(length=40)
    other = SimulatedRiver(length=40, seed=1)
    expected = scene[0][:, 1024:1200, 512:700]
    assert np.array_equal(twin.render(512, 1024, 188, 176)[0], expected)
    assert not np.array_equal(other.render(512, 1024, 188, 176)[0], expected)
    for (_, ring), (_, twin_ring) in zip(river.annotations(), twin.annotations()):
        assert np.array_equal(ring, twin_ring)


def test_pixels_do_not_depend_on_the_window_or_the_thread(river, scene):
    windows = [(490, 1001, 77, 60), (1700, 2800, 323, 223), (900, 1500, 1, 1)]
    with ThreadPoolExecutor(2) as pool:
        parts = list(pool.map(lambda window: river.render(*window), windows))
    for (column, row, width, height), part in zip(windows, parts):
        for cut, whole in zip(part, scene):
            assert np.array_equal(cut, whole[..., row : row + height, column : column + width])


def test_tiles_meet_without_seams(river, scene, monkeypatch):
    monkeypatch.setattr(river_module, "_TILE", 400)
    rgba, _ = river.render(800, 0, 400, 2000)
    assert np.abs(rgba.astype(int) - scene[0][:, :2000, 800:1200]).max() <= 2


def test_scene_holds_every_class_within_a_ragged_border(river, scene):
    rgba, truth = scene
    assert rgba.dtype == truth.dtype == np.uint8
    assert river.width % BLOCK
    assert river.height % BLOCK
    assert np.bincount(truth.ravel(), minlength=len(CLASS_NAMES) + 1).min() > 0.01 * truth.size
    assert np.array_equal(rgba[3], np.where(truth > 0, 255, 0))
    assert not rgba[:, truth == 0].any()
    assert np.ptp((truth[:, 100:-100] > 0).argmax(axis=0)) > 20


def test_there_is_no_data_beyond_the_raster(river):
    rgba, truth = river.render(-30, river.height, 60, 20)
    assert rgba.shape == (4, 20, 60)
    assert not rgba.any()
    assert not truth.any()


@pytest.mark.parametrize("length", [39, 1001, float("nan")])
def test_length_out_of_range_is_refused(length):
    with pytest.raises(ValueError, match="from 40 to 1000 m"):
        SimulatedRiver(length)


def test_polygons_match_the_rendered_truth(river, scene):
    for name, ring in river.annotations():
        mask = cv2.fillPoly(np.zeros_like(scene[1]), [np.rint(ring).astype(np.int32)], 1)
        assert np.all(scene[1][mask > 0] == CLASS_NAMES.index(name) + 1)


@pytest.mark.parametrize(("length", "seed", "fewest_blocks"), [(120, 0, 6), (120, 1, 6), (40, 2, 1), (40, 3, 1)])
def test_polygons_are_pure_separate_and_enough(length, seed, fewest_blocks, monkeypatch):
    monkeypatch.setattr(river_module, "BedPainter", lambda noise: None)  # no picture is needed, so carve no stones
    river = SimulatedRiver(length, seed)
    counts = Counter(name for name, _ in river.annotations())
    assert min(counts[name] for name in CLASS_NAMES) >= 4
    covered = np.zeros((river.height + 200, river.width + 200), bool)
    for name, ring in river.annotations():
        window, mask = rasterise(ring)
        assert np.all(truth_without_rendering(river, window)[mask] == CLASS_NAMES.index(name) + 1)
        assert fewest_blocks <= blocks(mask).all(axis=(2, 3)).sum() <= 42
        taken = covered[window.row : window.row + window.height, window.column : window.column + window.width]
        assert not taken[mask].any()
        taken |= mask


def test_grain_sizes_share_one_mean_colour():
    bed = BedPainter(Noise(0, 0))
    window = NodeWindow(0, 0, 512, 512)
    nodes = window.grown(STONE_REACH).width // NODE_STEP
    means = np.array(
        [bed.draw(window, np.full((nodes, nodes), np.log2(d50)))[0].mean(axis=(1, 2)) for d50 in (1, 30, 130, 350)]
    )
    assert np.abs(means / means.mean(axis=0) - 1).max() < 0.03


def test_dry_classes_differ_by_texture_and_not_by_tint(scene):
    rgba, truth = scene
    red, green, blue = (blocks(band).astype(np.float32) for band in rgba[:3])
    pure = [(blocks(truth) == code).all(axis=(2, 3)) for code in (1, 2, 3, 4)]
    tint = [np.median(red[chosen].mean(axis=(1, 2)) / blue[chosen].mean(axis=(1, 2))) for chosen in pure]
    contrast = [np.median(green[chosen].std(axis=(1, 2))) for chosen in pure]
    assert np.ptp(tint) < 0.06
    assert np.all(np.diff(contrast) > 0)
    assert contrast[3] > 4 * contrast[0]
