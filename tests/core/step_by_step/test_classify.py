import shutil

import numpy as np
import pytest
import scenes
from osgeo import gdal
from scenes import CLASSES, HEIGHT, WIDTH, read_raster, write_raster

from substrate_mapper import core
from substrate_mapper.core.blocks import measured_blocks
from substrate_mapper.core.features.pixels import compute
from substrate_mapper.core.gis.rasters.maps.class_map import ClassMap
from substrate_mapper.core.running.progress import SILENT


def ragged():
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    return (rows > 30 + 25 * np.sin(columns / 40)) & (np.hypot(rows - 250, columns - 300) > 47)


def probabilities(photo, model, folder, **options):
    core.classify(photo, model, folder / "map.tif", probabilities=folder / "p.tif", **options)
    return read_raster(folder / "p.tif")


def test_the_map_is_the_truth_up_to_the_rasters_edge(site):
    assert np.array_equal(read_raster(site.map), scenes.true_codes())


def test_the_map_has_the_stored_format(site, tmp_path):
    dataset = gdal.Open(str(site.map))
    dataset.GetMetadata()
    band = dataset.GetRasterBand(1)
    assert (band.DataType, band.GetNoDataValue(), band.GetBlockSize()) == (gdal.GDT_Byte, 0, [128, 128])
    assert dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "DEFLATE"
    assert dataset.GetGeoTransform() == (scenes.WEST, 1, 0, scenes.NORTH, 0, -1)
    assert band.GetCategoryNames() == ["", *CLASSES]
    assert len({band.GetColorTable().GetColorEntry(code) for code in range(4)}) == 4
    with ClassMap(shutil.copy(site.map, tmp_path), core.MapReadingSettings(), SILENT) as copied:
        assert copied.names == dict(enumerate(CLASSES, 1))


@pytest.mark.parametrize(
    ("threads", "tile_size", "blocks", "tiled"), [(1, 16, 16, "YES"), (3, 130, 32, "YES"), (2, 70, 16, "NO")]
)
def test_tiles_and_threads_change_nothing(site, tmp_path, monkeypatch, threads, tile_size, blocks, tiled):
    photo = write_raster(tmp_path / "o.tif", scenes.with_alpha(scenes.scene(1), ragged()), options=[f"TILED={tiled}"])
    expected = probabilities(photo, site.model, tmp_path)
    monkeypatch.setattr(measured_blocks, "TILE", blocks)
    found = probabilities(photo, site.model, tmp_path, compute=core.ComputeSettings(threads, tile_size))
    np.testing.assert_array_equal(found, expected)


def test_cut_blocks_are_mapped_and_never_see_what_is_under_the_mask(site, tmp_path):
    valid = ragged()
    maps = []
    for hidden in (0, 255):
        rgb = np.where(valid, scenes.scene(), np.uint8(hidden))
        maps.append(
            probabilities(write_raster(tmp_path / "o.tif", scenes.with_alpha(rgb, valid)), site.model, tmp_path)
        )
    np.testing.assert_array_equal(*maps)
    codes = read_raster(tmp_path / "map.tif")
    touched = np.pad(valid, ((0, 7), (0, 13))).reshape(21, 20, 31, 20).any(axis=(1, 3))
    assert np.array_equal(codes > 0, touched)
    assert (codes == scenes.true_codes())[touched].mean() > 0.99


def test_confidence_and_probabilities_agree_with_the_map(site, tmp_path):
    shares = probabilities(site.photo, site.model, tmp_path, confidence=tmp_path / "c.tif")
    np.testing.assert_allclose(shares.sum(axis=0), 1, 1e-6)
    assert np.array_equal(shares.argmax(axis=0) + 1, read_raster(tmp_path / "map.tif"))
    assert np.array_equal(shares.max(axis=0), read_raster(tmp_path / "c.tif"))
    dataset = gdal.Open(str(tmp_path / "p.tif"))
    assert tuple(dataset.GetRasterBand(n).GetDescription() for n in (1, 2, 3)) == CLASSES


def test_an_area_only_cuts_the_map(site, tmp_path):
    area = scenes.write_layer(tmp_path / "area.gpkg", [(scenes.box(7.2, 3.1, 33, 9.4), "reach")])
    hectares = core.classify(site.photo, site.model, tmp_path / "m.tif", area=area)
    expected = np.zeros((21, 31))
    expected[3:9, 7:] = scenes.true_codes()[3:9, 7:]
    assert np.array_equal(read_raster(tmp_path / "m.tif"), expected)
    assert hectares == pytest.approx(dict(zip(CLASSES, (18e-4, 60e-4, 66e-4))))
    elsewhere = scenes.write_layer(tmp_path / "far.gpkg", [(scenes.box(100, 100, 110, 110), "reach")])
    with pytest.raises(core.SubstrateError, match="No polygon of the area"):
        core.classify(site.photo, site.model, tmp_path / "m.tif", area=elsewhere)


def test_only_the_models_features_are_computed(site, tmp_path, monkeypatch):
    (tmp_path / "s.csv").write_text("feature\nmean_r\nstd_hls_l\n")
    core.train(site.samples, tmp_path / "m.smodel", selection=tmp_path / "s.csv", settings=scenes.QUICK)
    for provided in compute._KERNELS:
        if not {"mean_r", "std_hls_l"} & set(provided):
            monkeypatch.setitem(compute._KERNELS, provided, lambda _: pytest.fail("an unused feature was computed"))
    core.classify(site.photo, tmp_path / "m.smodel", tmp_path / "m.tif")
    assert np.array_equal(read_raster(tmp_path / "m.tif"), scenes.true_codes())


def test_finer_pixels_are_resampled_to_the_models(site, tmp_path):
    doubled = scenes.scene().repeat(2, axis=1).repeat(2, axis=2)
    photo = write_raster(tmp_path / "o.tif", doubled, (scenes.WEST, 0.025, 0, scenes.NORTH, 0, -0.025))
    np.testing.assert_array_equal(
        probabilities(photo, site.model, tmp_path), probabilities(site.photo, site.model, tmp_path)
    )


@pytest.mark.parametrize("size", [0.031, 0.045, 0.055])
def test_resampling_leaves_no_seams(site, tmp_path, size):
    photo = tmp_path / "o.tif"
    gdal.Translate(
        str(photo), str(site.photo), xRes=size, yRes=size, resampleAlg="lanczos", creationOptions=["TILED=YES"]
    )
    whole = probabilities(photo, site.model, tmp_path)
    np.testing.assert_array_equal(
        probabilities(photo, site.model, tmp_path, compute=core.ComputeSettings(2, 90)), whole
    )
    assert (read_raster(tmp_path / "map.tif") == scenes.true_codes()).mean() > 0.95


def test_coarser_pixels_are_refused_with_both_figures(site, tmp_path):
    photo = write_raster(tmp_path / "o.tif", scenes.scene(), (scenes.WEST, 0.1, 0, scenes.NORTH, 0, -0.1))
    with pytest.raises(core.SubstrateError, match=r"0\.1 m.*0\.05 m"):
        core.classify(photo, site.model, tmp_path / "m.tif")


def test_samples_and_the_feature_raster_hold_the_same_values(site, tmp_path):
    core.block_features(site.photo, tmp_path / "f.tif", blocks=scenes.PUBLISHED)
    dataset = gdal.Open(str(tmp_path / "f.tif"))
    values = read_raster(tmp_path / "f.tif")
    names = [dataset.GetRasterBand(n + 1).GetDescription() for n in range(dataset.RasterCount)]
    assert len(names) == 48
    for row in scenes.read_rows(site.samples):
        x, y = map(int, scenes.metres(row["geometry"]))
        assert [row[name] for name in names] == values[:, y, x].tolist()


def test_a_feature_raster_gives_the_same_map(site, tmp_path):
    photo = write_raster(tmp_path / "o.tif", scenes.with_alpha(scenes.scene(1), ragged()))
    core.block_features(photo, tmp_path / "f.tif", blocks=scenes.PUBLISHED)
    expected = probabilities(photo, site.model, tmp_path)
    np.testing.assert_array_equal(probabilities(None, site.model, tmp_path, features=tmp_path / "f.tif"), expected)


def test_a_feature_raster_that_does_not_fit_is_refused(site, tmp_path):
    core.block_features(site.photo, tmp_path / "small.tif", blocks=core.BlockSettings(0.5))
    core.block_features(site.photo, tmp_path / "f.tif", blocks=scenes.PUBLISHED)
    gdal.Translate(str(tmp_path / "few.tif"), str(tmp_path / "f.tif"), bandList=[1, 2])
    gdal.Translate(str(tmp_path / "coarse.tif"), str(tmp_path / "f.tif"), xRes=2, yRes=2)
    cases = {
        "small.tif": "10 pixels.*20 pixels",
        "few.tif": "lacks.*mean_b",
        "coarse.tif": "resampled",
        site.photo: "not a raster made",
    }
    for name, message in cases.items():
        with pytest.raises(core.SubstrateError, match=message):
            core.classify(None, site.model, tmp_path / "m.tif", features=tmp_path / name)


def test_one_step_equals_the_separate_steps(site, tmp_path):
    outputs = {"model": tmp_path / "m.smodel", "report": tmp_path / "r.html"}
    settings = {"training": scenes.QUICK, "blocks": scenes.PUBLISHED}
    core.map_substrate(site.photo, site.annotations, "substrate", tmp_path / "m.tif", **outputs, **settings)
    assert outputs["model"].read_bytes() == site.model.read_bytes()
    assert np.array_equal(read_raster(tmp_path / "m.tif"), read_raster(site.map))
    assert outputs["report"].read_text("utf-8").count("data:image/") == 2 + 9
