"""The feature sets with the default settings: on real frames, in other light, and on simulated rivers."""

import numpy as np
import scenes
from common import FRAMES, WORK, geotiff, made, read, table, training_frames
from feature_sets import SETS
from osgeo import gdal
from rivers import exposed, river, true_blocks

from substrate_mapper import core
from substrate_mapper.core.assessment.estimators import StratifiedSample
from substrate_mapper.core.assessment.validation_design import allocate
from substrate_mapper.core.learning.evaluation.scores import Scores
from substrate_mapper.core.learning.model.model_file import load_model

CLASSES = ("sediment", "vegetation", "water")
LABEL_TO_CLASS = np.array([-1, 2, 0, 1])
SIDE = 33
RIVERS = (42, 43, 44)  # none of them was used to choose the features


def real_samples(feature_set):
    blocks = core.BlockSettings(1, feature_set)
    return made(
        f"real-{feature_set.name}.gpkg",
        lambda path: core.training_samples(
            training_frames(), FRAMES / "annotations.gpkg", "substrate", path, blocks=blocks
        ),
    )


def real_model(feature_set):
    return made(f"real-{feature_set.name}.smodel", lambda path: core.train(real_samples(feature_set), path))


def held_out_frames(gain=1):
    photo = geotiff("test.tif", FRAMES / "test.vrt", ["TILED=YES"])
    return photo if gain == 1 else exposed(photo, gain, "test")


def true_classes():
    return LABEL_TO_CLASS[read(FRAMES / "test_labels.vrt")[0]]


def mapped(model, gain=1):
    assert load_model(model).classes == CLASSES
    core.classify(held_out_frames(gain), model, WORK / "map.tif", confidence=WORK / "confidence.tif")
    return read(WORK / "map.tif")[0].astype(int) - 1


def per_pixel(blocks):
    truth = true_classes()
    pixels = blocks.repeat(SIDE, axis=0).repeat(SIDE, axis=1)[: truth.shape[0], : truth.shape[1]]
    return Scores.of(truth[truth >= 0], pixels[truth >= 0], 3)


def simulated(feature_set):
    """Mean spatial macro F1, F1 by class of the whole map, and its confidence less its accuracy."""
    rows = []
    for seed in RIVERS:
        inputs = (river(seed) / "orthophoto.tif", river(seed) / "annotations.gpkg", "substrate", WORK / "map.tif")
        result = core.map_substrate(
            *inputs, confidence=WORK / "confidence.tif", blocks=core.BlockSettings(1, feature_set)
        )
        truth = true_blocks(seed)[0]
        found = read(WORK / "map.tif")[0]
        scores = Scores.of(truth[truth > 0] - 1, found[truth > 0].astype(int) - 1, 9)
        confidence = np.frombuffer(gdal.Open(str(WORK / "confidence.tif")).ReadRaster(), "f4")[truth.ravel() > 0]
        rows.append([result.training.spatial.macro_f1, scores.accuracy, confidence.mean(), *scores.f1])
    names = [
        "spatial macro F1",
        "map accuracy",
        "mean confidence",
        *(f"map F1, {name}" for name in result.training.samples.classes),
    ]
    return {f"Simulated: {name}": value for name, value in zip(names, np.mean(rows, axis=0))}


def figures(feature_set):
    plain = per_pixel(mapped(real_model(feature_set)))
    confidence = np.nanmean(scenes.read_raster(WORK / "confidence.tif"))
    found = {"Test frames: overall accuracy": plain.accuracy, "Test frames: mean confidence": confidence}
    found.update({f"Test frames: F1 {name}": f1 for name, f1 in zip(CLASSES, plain.f1)})
    for gain in (0.7, 1.3):
        scores = per_pixel(mapped(real_model(feature_set), gain))
        found.update(
            {
                f"Test frames x {gain}: overall accuracy": scores.accuracy,
                f"Test frames x {gain}: F1 sediment": scores.f1[0],
            }
        )
    return {**found, **simulated(feature_set)}


def interval_coverage(feature_set):
    """1,000 default samples of the real map. A block's true class is its commonest label."""
    blocks = mapped(real_model(feature_set))
    truth = true_classes()
    truth = np.pad(truth, [(0, -size % SIDE) for size in truth.shape], constant_values=-1)
    votes = np.array([(truth == n).reshape(len(blocks), SIDE, -1, SIDE).sum(axis=(1, 3)) for n in range(3)])
    known = votes.any(axis=0) & (blocks >= 0)
    right = {code: (votes.argmax(axis=0) == code)[known & (blocks == code)] for code in np.unique(blocks[known])}
    counts = {code: len(values) for code, values in right.items()}
    sizes = allocate(counts, 150, 20)
    target = np.concatenate(list(right.values())).mean()
    sample = StratifiedSample(np.repeat(np.arange(len(sizes)), list(sizes.values())), list(counts.values()))
    random = np.random.default_rng(0)
    everyone = np.ones(sum(sizes.values()), bool)
    draws = (
        np.concatenate([random.choice(right[code], size, False) for code, size in sizes.items()]) for _ in range(1000)
    )
    value, se, low, high = np.array(
        [list(vars(sample.ratio(draw, everyone, everyone, everyone)).values()) for draw in draws]
    ).T
    plain = np.abs(value - target) <= 1.96 * se
    return [
        f"{x:.3f}"
        for x in (
            target,
            ((low <= target) & (target <= high)).mean(),
            (high - low).mean(),
            plain.mean(),
            3.92 * value.std(),
        )
    ]


def over_seeds():
    """How much of a score is the luck of one seed."""
    rows = []
    model = WORK / "seeded.smodel"
    for feature_set in SETS[1:]:
        scores = []
        for seed in range(10):
            settings = core.TrainingSettings(selection=core.SelectionSettings(seed=seed), seed=seed)
            core.train(real_samples(feature_set), model, settings=settings)
            found = per_pixel(mapped(model))
            scores.append((found.accuracy, *found.f1))
        spread = np.percentile(scores, (50, 0, 100), axis=0).T
        rows.append((feature_set.name.lower(), *("{:.3f} ({:.3f} to {:.3f})".format(*one) for one in spread)))
    table("Test frames, median and range of ten seeds", ("Map", "Accuracy", *(f"F1 {name}" for name in CLASSES)), rows)


def main():
    columns = [figures(feature_set) for feature_set in SETS]
    table(
        "Accuracy",
        ("Figure", "Published 48", "Extended", "Stones", "Reading"),
        [(name, *(f"{c[name]:.4f}" for c in columns)) for name in columns[0]],
    )
    header = ("Map", "True accuracy", "Coverage", "Mean width", "Coverage of ± 1.96 SE", "3.92 x the estimates' SD")
    table(
        "95% intervals of overall accuracy",
        header,
        [(one.name.lower(), *interval_coverage(one)) for one in SETS],
    )
    over_seeds()
