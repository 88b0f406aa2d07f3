"""Pixel forest, block forest and network on the real test frames, each refined too. Nothing is tuned on them."""

import json

import numpy as np
import scenes
from common import FRAME_MPX, FRAMES, WORK, abutting, alone, made, read, seconds, table
from feature_sets import near_boundaries
from osgeo import gdal
from sklearn.ensemble import RandomForestClassifier

from substrate_mapper import core
from substrate_mapper.core.gis.rasters.maps.class_map import ClassMap
from substrate_mapper.core.running.progress import SILENT

CLASSES = ("water", "sediment", "vegetation")
TEST = FRAMES / "test.vrt"
LABELS = FRAMES / "test_labels.vrt"


def trained(name, work):
    """The model, and the seconds that it took when it was made."""

    def make(path):
        (WORK / f"{name}.json").write_text(json.dumps(seconds(lambda: work(path))))

    return made(f"{name}.smodel", make), json.loads((WORK / f"{name}.json").read_text())


def block_model(feature_set):
    def work(path):
        inputs = (FRAMES / "train.vrt", FRAMES / "annotations.gpkg", "substrate")
        core.train(core.training_samples(*inputs, blocks=core.BlockSettings(1, feature_set)), path)

    return trained(f"blocks-{feature_set.name}", work)


def network_model(architecture):
    def work(path):
        options = {"annotations": FRAMES / "annotations.gpkg", "report": WORK / f"network-{architecture.name}.html"}
        result = core.train_network(FRAMES / "train.vrt", path, settings=core.NetworkSettings(architecture), **options)
        print(architecture.name, result.tiles, len(result.curves), "epochs; held-out F1", result.scores.f1.round(3))

    return trained(f"network-{architecture.name}", work)


def pixel_forest():
    """A baseline, and no part of the plugin: 100 trees on red, green and blue, through a table of 64 levels."""
    rng = np.random.default_rng(0)
    colours = []
    labels = []
    for frame in sorted(FRAMES.glob("train/*.jpg")):
        codes = read(frame.with_name(f"{frame.stem}_labels.tif")).ravel()
        chosen = rng.choice(np.flatnonzero(codes), 10_000)
        colours = [*colours, read(frame).reshape(3, -1)[:, chosen].T]
        labels = [*labels, codes[chosen]]
    forest = RandomForestClassifier(class_weight="balanced", min_samples_leaf=5, n_jobs=2, random_state=0)
    training = seconds(lambda: forest.fit(np.concatenate(colours), np.concatenate(labels)))

    def classify():
        lookup = forest.predict(np.indices((64,) * 3).reshape(3, -1).T * 4 + 1.5).reshape(64, 64, 64)
        red, green, blue, alpha = read(TEST)
        place = gdal.Open(str(TEST))
        codes = lookup[red >> 2, green >> 2, blue >> 2] * (alpha > 0)
        scenes.write_raster(
            WORK / "pixels.tif", codes, place.GetGeoTransform(), place.GetProjection(), 0, names=["", *CLASSES]
        )

    return training, seconds(classify)


def row(name, path, near, labels, training, mapping):
    result = core.compare_maps(path, LABELS, reference_classes=CLASSES, report=path.with_suffix(".html"))
    with ClassMap(path, core.MapReadingSettings(), SILENT) as found:
        side = round(found.grid.cell_size / 0.03)
        codes = found.recoded(found.grid.window, {code: CLASSES.index(text) + 1 for code, text in found.names.items()})
    rows, columns = np.nonzero(near)
    edge = (codes[rows // side, columns // side] == labels[near]).mean()
    f1 = [result.pooled.f1[result.classes.index(one)] for one in CLASSES]
    figures = (result.median_weighted_f1, result.pooled.accuracy, edge, *f1)
    return (
        name,
        *(f"{value:.3f}" for value in figures),
        f"{training:.0f}",
        f"{mapping:.1f}",
        f"{5 * FRAME_MPX / mapping:.1f}",
    )


def models():
    return {
        "block forest, published features": block_model(core.FeatureSet.PUBLISHED),
        "block model, extended features": block_model(core.FeatureSet.EXTENDED),
        "block model, defaults": block_model(core.BlockSettings().feature_set),
        "compact network": network_model(core.Architecture.COMPACT),
        "EfficientNet": network_model(core.Architecture.EFFICIENTNET),
        "ResNet-18": network_model(core.Architecture.RESNET),
    }


def large_mosaics(model):
    rows = []
    for side in (6, 15):
        paths = (abutting(side, side), WORK / "large.tif", WORK / "large-refined.tif")
        megapixels = side**2 * FRAME_MPX
        core.classify(paths[0], model, paths[1])
        spent, memory = alone(core.refine_map, *paths)
        rows.append((round(megapixels), f"{megapixels / spent:.1f}", memory))
    table("Refining mosaics of JPEG frames", ("Mpx", "Mpx/s", "Peak MB"), rows)


def main():
    labels = read(LABELS)[0]
    near = near_boundaries(labels, 0.03)
    found = models()
    rows = [row("per-pixel forest", WORK / "pixels.tif", near, labels, *pixel_forest())]
    for number, (name, (model, training)) in enumerate(found.items()):
        blocks = WORK / f"blocks{number}.tif"
        refined = WORK / f"refined{number}.tif"
        mapping = seconds(lambda: core.classify(TEST, model, blocks))  # noqa: B023
        refining = seconds(lambda: core.refine_map(TEST, blocks, refined))  # noqa: B023
        rows += [row(name, blocks, near, labels, training, mapping), row("refined", refined, near, labels, 0, refining)]
    header = ("Median weighted F1", "Accuracy", "Within 1 m of a boundary", *(f"F1 {name}" for name in CLASSES))
    table("The five test frames", ("Method", *header, "Training, s", "Mapping, s", "Mpx/s"), rows)
    large_mosaics(found["block model, defaults"][0])
