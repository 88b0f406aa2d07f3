"""A measurement gets overlap, threads, the cache and cancelling from the pass, and none of them changes a value."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import scenes
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from scipy import ndimage

from substrate_mapper import core
from substrate_mapper.core.blocks.block_pass import BlockPass
from substrate_mapper.core.blocks.measurement import Measurement
from substrate_mapper.core.gis.rasters.orthophotos.orthophoto import Orthophoto
from substrate_mapper.core.running.progress import SILENT, Progress

SIDE = 20
REACH = 7
SHAPE = (21, 31)


def block_means(plane):
    return plane.reshape(len(plane) // SIDE, SIDE, -1, SIDE).mean(axis=(1, 3))


def brightest_near(strip):
    red = ndimage.maximum_filter(strip.rgb[0], 2 * REACH + 1, mode="constant")
    return block_means(red[REACH:-REACH, REACH:-REACH])[None]


BRIGHTEST = Measurement(("brightest",), brightest_near, overlap=REACH)


def expected():
    red = np.pad(scenes.scene()[0], ((0, 7), (0, 13)))
    return block_means(ndimage.maximum_filter(red, 2 * REACH + 1, mode="constant")).astype("f4")


def measured(path, measurement, folder, wanted=None, progress=SILENT, **compute):
    with Orthophoto(path, core.ImagerySettings(), SILENT) as photo:
        blocks = BlockPass(photo, SIDE, folder, core.ComputeSettings(**compute), wanted)
        with blocks.run(measurement, progress) as found:
            return found.read(found.grid.window)[0]


@pytest.fixture(scope="module")
def photos(tmp_path_factory):
    """The scene in tiles, in strips, and in a format that decodes only from the top down."""
    folder = tmp_path_factory.mktemp("photos")
    tiles = ["TILED=YES", "BLOCKXSIZE=64", "BLOCKYSIZE=64"]
    tiled = scenes.write_raster(folder / "tiled.tif", scenes.scene(), options=tiles)
    gdal.Translate(str(folder / "one-way.png"), str(tiled))
    return tiled, scenes.write_raster(folder / "striped.tif", scenes.scene()), folder / "one-way.png"


@settings(max_examples=15)
@given(kind=st.integers(0, 2), tile_size=st.integers(60, 700), threads=st.integers(1, 3))
def test_overlap_gives_what_the_whole_picture_gives(photos, kind, tile_size, threads):
    found = measured(photos[kind], BRIGHTEST, photos[0].parent, tile_size=tile_size, threads=threads)
    np.testing.assert_array_equal(found, expected())


def test_only_the_surroundings_of_wanted_blocks_are_measured(photos, tmp_path):
    wanted = np.zeros(SHAPE, bool)
    wanted[3, 4] = True
    found = measured(photos[0], BRIGHTEST, tmp_path, wanted, tile_size=100)
    np.testing.assert_array_equal(found, np.where(wanted, expected(), np.nan))


def test_the_cache_serves_a_later_area_but_not_other_settings_or_other_zones(photos, tmp_path):
    calls = []

    def known_value(strip):
        calls.append(strip.blocks)
        return strip.known[None]

    def run(zones, wanted=None, **changes):
        calls.clear()
        measurement = Measurement(("zone",), known_value, look_up=lambda window: zones[window.slices])
        found = measured(photos[0], replace(measurement, **changes), tmp_path, wanted, cache=str(tmp_path / "cache"))
        np.testing.assert_array_equal(found, zones)
        return bool(calls)

    zones = np.arange(21 * 31, dtype="f4").reshape(SHAPE)
    assert run(zones, wanted=zones == 5)
    assert not run(zones)
    assert run(zones + 1)
    assert run(zones, settings=(2,))
    assert not run(zones)


def test_no_scratch_file_outlives_the_pass_however_it_ends(photos, tmp_path):
    measured(photos[0], BRIGHTEST, tmp_path, tile_size=100)
    with pytest.raises(core.Cancelled):
        measured(photos[0], BRIGHTEST, tmp_path, progress=Progress(scenes.Log(cancel_at=0.4)), tile_size=100)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("calibrated", [False, True])
def test_grain_sizes_come_from_the_cache_without_a_pixel_being_read(site, tmp_path, monkeypatch, calibrated):
    def sizes(cache):
        estimator = site.bed.calibration if calibrated else core.GrainPreset.BUILT_IN
        core.grain_size(site.bed.photo, None, estimator, tmp_path / "d.tif", compute=core.ComputeSettings(cache=cache))
        return scenes.read_raster(tmp_path / "d.tif")

    plain = sizes("")
    np.testing.assert_array_equal(sizes(str(tmp_path / "cache")), plain)
    monkeypatch.setattr(Orthophoto, "strips", lambda *_: pytest.fail("pixels were read again"))
    np.testing.assert_array_equal(sizes(str(tmp_path / "cache")), plain)


@pytest.fixture
def with_fill(tmp_path):
    rgb = scenes.scene()
    rgb[:, :150, :333] = 0
    with Orthophoto(scenes.write_raster(tmp_path / "o.tif", rgb), core.ImagerySettings(), SILENT) as photo:
        yield photo


def fill_is_known(photo):
    return any(rule.expected for rule in photo.fills.rules)


def test_a_second_thread_waits_for_the_search_for_fill(with_fill):
    searching = threading.Event()
    waiting = threading.Event()

    class Stalled(scenes.Log):
        def cancelled(self):
            searching.set()
            waiting.wait(60)
            return False

    class Waiting(scenes.Log):
        def cancelled(self):
            waiting.set()
            return False

    first = threading.Thread(target=with_fill.find_fill, args=(core.ComputeSettings(1), Progress(Stalled())))
    first.start()
    searching.wait(60)
    with_fill.find_fill(core.ComputeSettings(1), Progress(Waiting()))
    known_on_return = fill_is_known(with_fill)
    waiting.set()
    first.join()
    assert known_on_return


def test_a_cancelled_search_for_fill_is_made_again(with_fill):
    cancelled = scenes.Log(cancel_at=0)
    cancelled.progress(0)
    with pytest.raises(core.Cancelled):
        with_fill.find_fill(core.ComputeSettings(1), Progress(cancelled))
    assert not fill_is_known(with_fill)
    with_fill.find_fill(core.ComputeSettings(1), SILENT)
    assert fill_is_known(with_fill)
