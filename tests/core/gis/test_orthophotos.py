"""Every way of storing the same picture gives the same features, or a message that says what to do."""

import math
import shutil

import numpy as np
import pytest
import scenes
from osgeo import gdal, osr
from scenes import HEIGHT, NORTH, PIXEL, WEST, WIDTH, read_raster, scene, with_alpha, write_raster

from substrate_mapper import core
from substrate_mapper.core.gis.rasters.orthophotos.orthophoto import Orthophoto
from substrate_mapper.core.learning.model.model_file import load_model
from substrate_mapper.core.running.progress import SILENT

ROWS, COLUMNS = np.mgrid[:HEIGHT, :WIDTH]
VALID = (60 + 40 * np.sin(COLUMNS / 50) < ROWS) & (ROWS + COLUMNS < 930)


def filled(value, rgb=None):
    rgb = scene() if rgb is None else rgb
    return np.where(VALID, rgb, rgb.dtype.type(value))


@pytest.fixture
def features(tmp_path, log):
    def measure(path, tile_size=2048, **imagery):
        settings = {"imagery": core.ImagerySettings(**imagery), "compute": core.ComputeSettings(2, tile_size)}
        core.block_features(path, tmp_path / "f.tif", feedback=log, **settings)
        return read_raster(tmp_path / "f.tif")

    return measure


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    photo = write_raster(folder / "clean.tif", with_alpha(scene(), VALID))
    core.block_features(photo, folder / "f.tif", compute=core.ComputeSettings(2, 2048))
    return read_raster(folder / "f.tif")


def valid_pixels(path, **imagery):
    with Orthophoto(path, core.ImagerySettings(**imagery), SILENT) as photo:
        photo.find_fill(core.ComputeSettings(), SILENT)
        with photo.reader() as reader:
            return reader.read(photo.grid.window)[1]


def extra():
    return scene(5)[:1]


def alpha():
    return VALID[None] * np.uint8(255)


STORAGE = {
    "alpha of 5 bands": lambda: {"values": np.concatenate([scene(), extra(), alpha()]), "roles": "RGB-A"},
    "alpha of 6 bands": lambda: {"values": np.concatenate([scene(), alpha(), extra(), extra()]), "roles": "RGBA--"},
    "alpha and impossible no-data": lambda: {"values": with_alpha(scene(), VALID), "no_data": -10000},
    "internal mask": lambda: {"values": scene(), "mask": VALID},
    "no-data 0": lambda: {"values": filled(0), "no_data": 0},
    "no-data 255": lambda: {"values": filled(255), "no_data": 255},
    "no-data 7": lambda: {"values": filled(7), "no_data": 7},
    "undeclared black": lambda: {"values": filled(0)},
    "undeclared white": lambda: {"values": filled(255)},
    "black under impossible no-data": lambda: {"values": filled(0), "no_data": -9999},
    "black under opaque alpha": lambda: {"values": with_alpha(filled(0), VALID | True)},
    "near infrared marked as alpha": lambda: {"values": np.concatenate([filled(0), extra() % 40]), "no_data": 0},
    "16-bit": lambda: {"values": with_alpha(scene(), VALID).astype("u2") * 257},
    "16-bit, no-data 65535": lambda: {"values": filled(65535, scene().astype("u2") * 257), "no_data": 65535},
    "12-bit, white fill": lambda: {"values": filled(65535, np.rint(scene() * (4095 / 255)).astype("u2"))},
    "Int16": lambda: {"values": filled(-9999, np.rint(scene() * (32767 / 255)).astype("i2")), "no_data": -9999},
    "bytes in Int16": lambda: {"values": filled(-1, scene().astype("i2")), "no_data": -1},
    "float, NaN": lambda: {"values": filled(np.nan, (scene() / 255).astype("f4")), "no_data": math.nan},
    "float, undeclared NaN": lambda: {"values": filled(np.nan, scene().astype("f4"))},
    "float, undeclared -10000": lambda: {"values": filled(-10000, scene().astype("f4"))},
    "float, lowest": lambda: {"values": filled(-3.4028235e38, scene().astype("f4")), "no_data": -3.4028235e38},
    "described, but marked as RGB": lambda: {
        "values": filled(0)[::-1],
        "descriptions": ["Band 1 (blue)", "Green", "668 nm"],
    },
    "near infrared, named but marked as alpha": lambda: {
        "values": np.concatenate([filled(0), extra() % 2]),
        "descriptions": ["Red", "Green", "Blue", "NIR"],
    },
    "reflectance up to 1/8": lambda: {"values": filled(np.nan, (scene() / 255 / 8).astype("f4"))},
    "BGR": lambda: {"values": with_alpha(scene()[::-1], VALID), "roles": "BGRA"},
    "south-up": lambda: {
        "values": with_alpha(scene(), VALID)[:, ::-1],
        "transform": (WEST, PIXEL, 0, NORTH - HEIGHT * PIXEL, 0, PIXEL),
    },
    "non-square": lambda: {
        "values": with_alpha(scene(), VALID).repeat(2, axis=2),
        "transform": (WEST, PIXEL / 2, 0, NORTH, 0, -PIXEL),
    },
    "BigTIFF by band": lambda: {"values": with_alpha(scene(), VALID), "options": ["BIGTIFF=YES", "INTERLEAVE=BAND"]},
}


@pytest.mark.parametrize(
    "tiles", [[], ["TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=32", "COMPRESS=DEFLATE"]], ids=["striped", "tiled"]
)
@pytest.mark.parametrize("case", STORAGE)
def test_storage_changes_nothing(features, clean, tmp_path, case, tiles):
    stored = STORAGE[case]()
    path = write_raster(tmp_path / "река 河 o.tif", options=[*stored.pop("options", []), *tiles], **stored)
    np.testing.assert_array_equal(features(path, 150), clean)
    assert gdal.Open(str(tmp_path / "f.tif")).GetGeoTransform() == pytest.approx((WEST, 1, 0, NORTH, 0, -1))


def test_specks_and_single_bands_at_the_no_data_value_stay_data(tmp_path):
    rgb = filled(0)
    rgb[:, 200:203, 100:103] = 0
    rgb[2, 300:350, 200:300] = 0
    rgb[:, 300, 0] = 0
    assert np.array_equal(valid_pixels(write_raster(tmp_path / "o.tif", rgb, no_data=0)), VALID)


@pytest.mark.parametrize(
    ("colour", "declared", "recoded"), [(0, False, False), (255, False, False), (0, True, False), (0, False, True)]
)
def test_a_jpeg_blurred_rim_is_left_out(tmp_path, colour, declared, recoded):
    options = ["COMPRESS=JPEG", "PHOTOMETRIC=YCBCR", "TILED=YES"]
    path = write_raster(tmp_path / "j.tif", filled(colour), no_data=colour if declared else None, options=options)
    valid = valid_pixels(write_raster(tmp_path / "o.tif", read_raster(path)) if recoded else path)
    assert not (valid & ~VALID).any()
    assert valid.sum() > 0.92 * VALID.sum()


def test_the_model_remembers_how_values_were_scaled(site, tmp_path):
    def stored(name, factor, kind="u2"):
        return write_raster(tmp_path / name, np.rint(scene() * float(factor)).astype(kind))

    model = tmp_path / "m.smodel"
    bright = stored("bright.tif", 257)
    core.map_substrate(bright, site.annotations, "substrate", tmp_path / "m.tif", model=model, training=scenes.QUICK)
    assert load_model(model).white_levels == {"UInt16": 65535}
    with Orthophoto(stored("dim.tif", 60), core.ImagerySettings(), SILENT, PIXEL, {"UInt16": 65535}) as dim:
        assert dim.bands.white_level == 65535
    with pytest.raises(core.SubstrateError, match="WHITE_LEVEL"):
        core.classify(stored("12.tif", 16), model, tmp_path / "m.tif")
    for photo, level in ((tmp_path / "12.tif", 4080), (site.photo, None), (stored("f.tif", 1, "f4"), None)):
        core.classify(photo, model, tmp_path / "m.tif", imagery=core.ImagerySettings(white_level=level))
        assert np.array_equal(read_raster(tmp_path / "m.tif"), scenes.true_codes())


def test_unmarked_bands_get_a_notice_and_can_be_named(features, clean, tmp_path, log):
    path = write_raster(tmp_path / "o.tif", filled(0)[::-1], no_data=0, roles="---", options=["PHOTOMETRIC=MINISBLACK"])
    features(path)
    assert "BANDS" in log.warned
    np.testing.assert_array_equal(features(path, bands=(3, 2, 1)), clean)
    with pytest.raises(core.SubstrateError, match="from 1 to 3"):
        features(path, bands=(1, 2, 4))


def local_transform(crs):
    """The scene's pixels, of their true ground size, in another CRS."""
    ground = "+proj=tmerc +lat_0=41 +lon_0=-121 +datum=WGS84"
    to_crs = osr.CoordinateTransformation(scenes.reference(ground), scenes.reference(crs))
    (x, y, _), (east, _, _), (_, south, _) = to_crs.TransformPoints([(0, 0), (10, 0), (0, -10)])
    return (x, (east - x) / 10 * PIXEL, 0, y, 0, (south - y) / 10 * PIXEL)


COS = PIXEL * math.cos(0.5)
SIN = PIXEL * math.sin(0.5)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (scenes.CRS, (WEST, COS, SIN, NORTH, SIN, -COS)),
        *((crs, local_transform(crs)) for crs in ("EPSG:2225", "EPSG:4326", "EPSG:3857")),
        ('LOCAL_CS["site",UNIT["metre",1]]', (0, PIXEL, 0, 0, 0, -PIXEL)),
        (None, None),
    ],
    ids=["rotated", "feet", "degrees", "web mercator", "local", "plain frame"],
)
def test_blocks_and_hectares_are_true_ground_measures(site, tmp_path, crs, transform):
    photo = write_raster(tmp_path / "o.tif", scene(), transform, crs)
    output = tmp_path / "m.tif"
    x, xx, xy, y, yx, yy = transform or (0, 1, 0, 0, 0, -1)
    rows = []
    for n, name in enumerate(scenes.CLASSES):
        corners = [(200 * n + 40 + c, 40 + r) for c, r in ((0, 0), (80, 0), (80, 160), (0, 160), (0, 0))]
        rows.append(
            ("POLYGON((" + ",".join(f"{x + xx * c + xy * r} {y + yx * c + yy * r}" for c, r in corners) + "))", name)
        )
    drawn = scenes.write_layer(tmp_path / "a.gpkg", rows, crs=crs)
    imagery = core.ImagerySettings(pixel_size=None if crs else PIXEL)
    result = core.map_substrate(
        photo, drawn, "substrate", output, imagery=imagery, training=scenes.QUICK, blocks=scenes.PUBLISHED
    )
    assert len(result.training.samples) == 96
    assert np.array_equal(read_raster(output), scenes.true_codes())
    assert gdal.Open(str(output)).GetGeoTransform() == pytest.approx((x, 20 * xx, 20 * xy, y, 20 * yx, 20 * yy))
    assert sum(result.hectares.values()) == pytest.approx(0.0651, rel=1e-3)
    sample = core.validation_sample(output)
    sample.columns["reference"] = ["Dry sand"] * len(sample)
    assert core.accuracy(output, sample).hectares == pytest.approx(0.0651, rel=1e-3)


def test_files_that_are_no_orthophoto_say_what_to_do(site, features, tmp_path):
    (tmp_path / "text.tif").write_text("not a picture")
    cases = {
        site.map: "palette image.*PCT to RGB",
        write_raster(tmp_path / "grey.tif", scene()[0]): "1 image band.*RGB",
        write_raster(tmp_path / "plain.tif", scene(), None, None): "no georeference.*PIXEL_SIZE",
        write_raster(tmp_path / "world.tif", scene(), crs=None): "no coordinate system.*PIXEL_SIZE",
        write_raster(tmp_path / "wrong.tif", scene(), crs="EPSG:4326"): "outside its coordinate system",
        tmp_path / "text.tif": "Could not open",
        tmp_path / "absent.tif": "Could not open",
    }
    for path, message in cases.items():
        with pytest.raises(core.SubstrateError, match=message):
            features(path)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("o.tif", []),
        ("o.tif", ["TILED=YES", "COMPRESS=DEFLATE"]),
        ("o.tif", ["COMPRESS=JPEG"]),
        ("o.jpg", []),
        ("o.png", []),
    ],
)
@pytest.mark.parametrize("through_vrt", [False, True])
def test_a_truncated_file_is_an_error_not_no_data(site, features, tmp_path, name, options, through_vrt):
    path = tmp_path / name
    gdal.Translate(str(path), str(site.photo), creationOptions=options, noData=0)
    gdal.BuildVRT(str(tmp_path / "o.vrt"), [str(path)], addAlpha=True)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(core.SubstrateError, match="truncated"):
        features(tmp_path / "o.vrt" if through_vrt else path)
    assert not (tmp_path / "f.tif").exists()


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_a_vrt_of_frames_reads_as_one_picture_until_a_source_is_lost(site, features, tmp_path, suffix):
    frames = []
    for left, top in ((x, y) for x in (0, 210, 420) for y in (0, 150, 300)):
        frames.append(str(tmp_path / f"a&b {left}_{top}{suffix}"))
        gdal.Translate(frames[-1], str(site.photo), srcWin=[left, top, min(210, WIDTH - left), min(150, HEIGHT - top)])
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), frames, VRTNodata=0)
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")])
    np.testing.assert_array_equal(features(tmp_path / "inner.vrt", 60), features(site.photo))
    if suffix == ".tif":
        with pytest.raises(core.SubstrateError, match="also an input"):
            core.classify(tmp_path / "outer.vrt", site.model, frames[4])
    shutil.move(frames[4], tmp_path / "lost")
    for name in ("inner.vrt", "outer.vrt"):
        with pytest.raises(core.SubstrateError, match=r"missing.*210_150"):
            features(tmp_path / name)


@pytest.mark.parametrize("name", ["pix4d_alpha_nodata.tif", "cog_rgb.tif", "leo_20180606_ortho_resampled_1m.tif"])
def test_real_orthophotos(tmp_path, name):
    path = scenes.shared(f"data/orthophotos/{name}")
    values = read_raster(path)
    valid = valid_pixels(path)
    with Orthophoto(path, core.ImagerySettings(), SILENT) as photo:
        grid = photo.grid
    assert grid.cell_width == pytest.approx(grid.cell_height, rel=0.02)
    if name.startswith("pix4d"):
        assert np.array_equal(valid, values[3] > 0)
    elif name.startswith("leo"):
        assert (valid == values[:3].any(axis=0)).mean() > 0.999
        assert 0 < valid.mean() < 0.9
    else:
        assert valid.all()
    core.block_features(path, tmp_path / "f.tif", blocks=core.BlockSettings(10 * grid.cell_size))
    assert np.isfinite(read_raster(tmp_path / "f.tif")).all(axis=0).sum() >= valid.sum() / 100
    assert len(core.seed_points(path).points) >= 25


def test_a_gap_between_the_frames_of_a_vrt_is_no_data(site, tmp_path):
    frames = []
    expected = np.ones((HEIGHT, WIDTH), bool)
    for left, top in ((x, y) for x in (0, 210, 420) for y in (0, 150, 300) if (x, y) != (210, 150)):
        frames.append(str(tmp_path / f"{left}_{top}.tif"))
        gdal.Translate(frames[-1], str(site.photo), srcWin=[left, top, min(210, WIDTH - left), min(150, HEIGHT - top)])
    gdal.BuildVRT(str(tmp_path / "o.vrt"), frames)
    expected[150:300, 210:420] = False
    assert np.array_equal(valid_pixels(tmp_path / "o.vrt"), expected)


def test_fill_that_misses_the_corners_is_found_under_opaque_alpha(tmp_path):
    real = np.hypot(ROWS - 200, COLUMNS) > 80
    assert np.array_equal(valid_pixels(write_raster(tmp_path / "o.tif", with_alpha(scene() * real, real | True))), real)


def test_saturated_12_bit_pixels_are_not_a_no_data_value_of_65535(tmp_path):
    rgb = filled(65535, scene().astype("u2") * 16)
    rgb[:, 200:212, 100:112] = 4095
    assert np.array_equal(valid_pixels(write_raster(tmp_path / "o.tif", rgb, no_data=65535)), VALID)


def test_imagery_far_dimmer_than_its_range_is_said(site, tmp_path, log):
    bright, dim = (write_raster(tmp_path / f"{k}.tif", (scene() / 255 * k).astype("f4")) for k in (1, 0.125))
    model = tmp_path / "m.smodel"
    quick = {"training": scenes.QUICK, "blocks": scenes.PUBLISHED}
    core.map_substrate(bright, site.annotations, "substrate", tmp_path / "m.tif", model=model, **quick)
    core.classify(dim, model, tmp_path / "m.tif", feedback=log)
    advised = float(log.warned.rpartition("WHITE_LEVEL to about ")[2].rstrip("."))
    core.classify(dim, model, tmp_path / "m.tif", imagery=core.ImagerySettings(white_level=advised))
    assert np.array_equal(read_raster(tmp_path / "m.tif"), scenes.true_codes())
    core.classify(write_raster(tmp_path / "o.tif", scene() // 8), site.model, tmp_path / "m.tif", feedback=log)
    assert "leaves few levels" in log.warned


def test_local_systems_that_differ_are_refused(site, tmp_path):
    photo = write_raster(tmp_path / "o.tif", scene(), crs='LOCAL_CS["weir",UNIT["metre",1]]')
    for number, crs in enumerate(('LOCAL_CS["weir",UNIT["foot",0.3048]]', scenes.CRS)):
        with pytest.raises(core.SubstrateError, match="a local one cannot be converted"):
            core.training_samples(
                photo, scenes.write_layer(tmp_path / f"{number}.gpkg", scenes.polygons(), crs=crs), "substrate"
            )
