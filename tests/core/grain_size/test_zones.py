import colorsys

import numpy as np
import pytest
import scenes
import stones
from scenes import read_raster

from substrate_mapper import core
from substrate_mapper.core.grainsize.zoning.zones import hue_and_intensity, zone_named

COLOURS = np.array([(200, 185, 165), (115, 100, 70), (45, 65, 100), (70, 115, 50)])  # in the order of the codes
TRUTH = np.arange(120)[None].repeat(40, 0) // 30 + 1
THRESHOLDS = core.ZoneSettings(method=core.ZoneMethod.THRESHOLDS)


@pytest.fixture
def photo(tmp_path):
    noise = np.random.default_rng(0).normal(0, 12, (3, 200, 600))
    pixels = COLOURS[TRUTH - 1].transpose(2, 0, 1).repeat(5, 1).repeat(5, 2) + noise
    pixels[:, 50:55, 50:55] *= 0.5  # a boulder's shadow
    return scenes.write_raster(tmp_path / "o.tif", pixels.astype("u1"))


def test_hue_agrees_with_the_standard_library_within_the_two_models_difference():
    colours = np.random.default_rng(0).uniform(0, 255, (3, 200))
    expected = [360 * colorsys.rgb_to_hsv(*colour)[0] for colour in colours.T]
    assert np.abs((hue_and_intensity(colours)[0] - expected + 180) % 360 - 180).max() < 1.2


@pytest.mark.parametrize("compute", [core.ComputeSettings(), core.ComputeSettings(1, 64)])
def test_four_modes_give_four_zones(photo, tmp_path, log, compute):
    result = core.channel_zones(photo, tmp_path / "z.tif", settings=THRESHOLDS, compute=compute, feedback=log)
    assert np.array_equal(read_raster(tmp_path / "z.tif"), TRUTH)
    assert result.hectares["Deep water"] == pytest.approx(75e-4)
    assert not log.warnings


@pytest.mark.parametrize(("cell_size", "step"), [(0.25, 1), (0.5, 2), (1.25, 5)])
def test_the_built_in_screening_finds_the_four_zones_in_any_cells(photo, tmp_path, cell_size, step):
    result = core.channel_zones(photo, tmp_path / "z.tif", settings=core.ZoneSettings(cell_size))
    assert (read_raster(tmp_path / "z.tif") == TRUTH[::step, ::step]).mean() > 0.9
    assert 95 < result.thresholds.dry_intensity < 183


def test_a_wholly_dry_picture_is_all_dry_bed(tmp_path):
    core.channel_zones(stones.write_bar(tmp_path / "o.tif"), tmp_path / "z.tif")
    assert (read_raster(tmp_path / "z.tif") == 1).all()


def test_polygons_and_given_thresholds_override(photo, tmp_path):
    drawn = scenes.write_layer(
        tmp_path / "d.gpkg", [(scenes.box(1, 1, 2, 2), "Shallow_Water"), (scenes.box(0, 0, 5, 5), "4")], ["zone"]
    )
    core.channel_zones(photo, tmp_path / "z.tif", overrides=drawn, settings=core.ZoneSettings(dry_intensity=10))
    expected = np.where(TRUTH == 2, 1, TRUTH)
    expected[:20, :20] = 4
    expected[4:8, 4:8] = 2
    assert np.array_equal(read_raster(tmp_path / "z.tif"), expected)
    unknown = scenes.write_layer(tmp_path / "u.gpkg", [(scenes.box(1, 1, 2, 2), "road")], ["zone"])
    with pytest.raises(core.SubstrateError, match="name no zone"):
        core.channel_zones(photo, tmp_path / "z.tif", overrides=unknown)


def test_a_missing_mode_is_said(tmp_path, log):
    pixels = COLOURS[1][:, None, None] + np.random.default_rng(0).normal(0, 9, (3, 99, 99))
    photo = scenes.write_raster(tmp_path / "o.tif", pixels.astype("u1"))
    core.channel_zones(photo, tmp_path / "z.tif", settings=THRESHOLDS, feedback=log)
    assert (read_raster(tmp_path / "z.tif") == 2).all()
    assert "does not clearly separate wet from dry" in log.warned


@pytest.mark.parametrize(
    ("name", "others", "zone"),
    [
        ("Dry_Cobbles", [], 1),
        ("Wet sand", [], 2),
        ("deep water", [], 3),
        ("Wet vegetation", [], 4),
        ("Grass", [], 4),
        ("sediment", ["water"], 1),
        ("gravel", ["sand"], None),
    ],
)
def test_class_names_tell_their_zone(name, others, zone):
    assert zone_named(name, others) == zone


@pytest.mark.parametrize("method", core.ZoneMethod)
def test_a_real_frame_is_split_better_than_the_papers_80_per_cent(tmp_path, method):
    frames = scenes.shared("data/ste-marguerite/train")
    core.channel_zones(frames / "26806.jpg", tmp_path / "z.tif", settings=core.ZoneSettings(method=method))
    labels = read_raster(frames / "26806_labels.tif")[4::8, 4::8]
    found = np.uint8([0, 2, 1, 1, 3])[read_raster(tmp_path / "z.tif")]
    assert min((found == label)[labels == label].mean() for label in (1, 2, 3)) > 0.8


def test_the_trees_and_grass_of_the_demo_river_are_not_its_green_water(tmp_path):
    files = core.demo_data(tmp_path / "demo", settings=core.DemoSettings(40))
    core.channel_zones(files.orthophoto, tmp_path / "z.tif", settings=core.ZoneSettings(1))
    truth = read_raster(files.truth)[25::50, 25::50]
    zones = read_raster(tmp_path / "z.tif")[: len(truth), : truth.shape[1]]
    assert (zones[truth == 9] == 4).mean() > 0.75
    assert np.isin(zones[(truth > 4) & (truth < 9)], (2, 3)).mean() > 0.85
