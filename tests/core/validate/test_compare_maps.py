import numpy as np
import pytest
import scenes
from osgeo import gdal
from scenes import CLASSES, write_raster
from sklearn import metrics

from substrate_mapper import core


def test_a_reference_class_0_leaves_the_maps_no_data_alone_and_an_invented_class_scores_0(tmp_path):
    truth = np.uint8([[0, 0, 0, 1, 1, 1]])
    mapped = np.uint8([[0, 1, 1, 2, 2, 3]])
    rasters = (
        write_raster(tmp_path / "m.tif", mapped, no_data=0, names=["", "a", "b", "c"]),
        write_raster(tmp_path / "r.tif", truth),
    )
    for zero in (None, True):
        result = core.compare_maps(*rasters, reference_classes=["0=a", "1=b"], zero_is_class=zero)
        assert result.unmapped == 1
        assert result.pooled.f1 == pytest.approx(metrics.f1_score(truth[0, 1:] + 1, mapped[0, 1:], average=None))
    with pytest.raises(core.SubstrateError, match="has no name"):
        core.compare_maps(*rasters, reference_classes="ab", zero_is_class=True)


def test_frames_without_a_georeference_are_never_scored_on_anothers_labels(tmp_path):
    a, b, labels, half = (
        write_raster(tmp_path / f"{name}.tif", np.ones((side, side), "u1"), None, None)
        for name, side in (("a_map", 8), ("b_map", 8), ("a_labels", 8), ("half", 4))
    )
    assert core.compare_maps(a, labels).pooled.accuracy == 1
    for maps, references, message in (([a, b], labels, "own label"), (b, [labels, a], "own label"), (a, half, "4 x 4")):
        with pytest.raises(core.SubstrateError, match=message):
            core.compare_maps(maps, references)


def test_scores_are_scikit_learns_by_frame_and_pooled(tmp_path):
    rng = np.random.default_rng(0)
    maps = []
    references = []
    pairs = []
    for number in range(3):
        blocks = rng.integers(1, 4, (6, 8)).astype("u1")
        mapped = blocks.repeat(5, 0).repeat(5, 1)
        truth = np.where(rng.random(mapped.shape) < 0.3, rng.integers(0, 4, mapped.shape), mapped).astype("u1")
        west = scenes.WEST + 100 * number
        maps.append(
            write_raster(
                tmp_path / f"{number}_map.tif", blocks, (west, 5, 0, scenes.NORTH, 0, -5), names=["", *CLASSES]
            )
        )
        stored = np.uint8([0, 30, 20, 10])[truth]
        references.append(
            write_raster(tmp_path / f"{number}_labels.tif", stored, (west, 1, 0, scenes.NORTH, 0, -1), no_data=0)
        )
        pairs.append((truth[truth > 0], mapped[truth > 0]))
    names = [f"{code}={name.upper()}" for code, name in zip((30, 20, 10), CLASSES)]
    outputs = {"report": tmp_path / "r.html", "table": tmp_path / "t.csv", "plot": tmp_path / "p.pdf"}
    result = core.compare_maps(maps, references[::-1], reference_classes=names, **outputs)
    by_frame = [metrics.f1_score(*pair, average="weighted") for pair in pairs]
    assert [scores.weighted_f1 for scores in result.frames.values()] == pytest.approx(by_frame)
    pooled = np.hstack(pairs)
    assert result.pooled.kappa == pytest.approx(metrics.cohen_kappa_score(*pooled))
    assert np.array_equal(result.pooled.confusion, metrics.confusion_matrix(*pooled))

    for name, parts in (("m.vrt", maps), ("r.vrt", references)):
        gdal.BuildVRT(str(tmp_path / name), list(map(str, parts)), VRTNodata=0)
    named = gdal.Open(str(tmp_path / "m.vrt"), gdal.GA_Update)
    named.GetRasterBand(1).SetCategoryNames(["", *CLASSES])
    del named
    mosaic = (tmp_path / "m.vrt", tmp_path / "r.vrt")
    assert core.compare_maps(*mosaic, reference_classes=names).median_weighted_f1 == pytest.approx(np.median(by_frame))
    drawn = scenes.write_layer(tmp_path / "f.gpkg", [(scenes.box(90, 0, 150, 30), "")])
    assert core.compare_maps(*mosaic, reference_classes=names, frames=drawn).median_weighted_f1 == pytest.approx(
        by_frame[1]
    )
    with pytest.raises(core.SubstrateError, match="no name in common"):
        core.compare_maps(maps, references)
    with pytest.raises(core.SubstrateError, match="named like 2_map"):
        core.compare_maps(maps, references[:2])
