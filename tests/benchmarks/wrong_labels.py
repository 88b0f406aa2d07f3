"""How often the advice names first a polygon that was planted with a wrong label."""

from dataclasses import replace

import numpy as np
import real_scenes
from common import FRAMES, made, read, table, training_frames
from feature_sets import SITES, samples_of
from rivers import river, true_blocks
from scenes import read_raster
from scipy import ndimage

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import feature_names, stored_names
from substrate_mapper.core.learning.training import train
from substrate_mapper.core.running.progress import SILENT
from substrate_mapper.core.settings import WENTWORTH_CLASSES

DEFAULT = core.BlockSettings().feature_set
SIDES = (3, 5, 8)  # blocks across a planted polygon


def scene(name, photo, annotations, truth, classes):
    """The honest samples, every block's features, and the class in those samples of each pure block, or -1."""
    samples = samples_of(photo, annotations, DEFAULT)
    planes = read_raster(made(f"{name}-features.tif", lambda path: core.block_features(photo, path)))
    planes = planes[[stored_names(DEFAULT).index(name) for name in feature_names(DEFAULT)]]
    labels = np.array([-1, *map(samples.classes.index, classes)])[truth]
    labels[~np.isfinite(planes).all(axis=0)] = -1
    return samples, planes, labels


def pure(truth, side):
    truth = np.pad(truth, [(0, -size % side) for size in truth.shape]).reshape(
        -1, side, -(-truth.shape[1] // side), side
    )
    return np.where(truth.min(axis=(1, 3)) == truth.max(axis=(1, 3)), truth.max(axis=(1, 3)), 0)


def simulated(seed):
    codes, share = true_blocks(seed)
    files = (river(seed) / "orthophoto.tif", river(seed) / "annotations.gpkg")
    return scene(f"river{seed}", *files, codes * (share > 0.6), WENTWORTH_CLASSES)


def real_grains(sites):
    bed = real_scenes.bed(sites, False)
    truth = pure(read(bed.truth)[0], real_scenes.SIDE)
    return scene("-".join(sites), bed.orthophoto, bed.annotations, truth, real_scenes.GRAINS)


def real_frames():
    truth = pure(read(FRAMES / "train_labels.vrt")[0], 33)
    return scene("frames", training_frames(), FRAMES / "annotations.gpkg", truth, ("water", "sediment", "vegetation"))


def planted(samples, planes, labels, side, random):
    """One more polygon, on ground that is nearly all of one class, with another class's label.

    Every other one gets the class before or after the true one, which is mostly the next grain size.
    """
    places = [
        np.argwhere(ndimage.uniform_filter((labels == label) * 1.0, side, mode="constant") > 0.85)
        for label in range(len(samples.classes))
    ]
    places = [found[(found >= side // 2).all(axis=1)] for found in places]
    true = random.choice([label for label, found in enumerate(places) if len(found)])
    others = [label for label in range(len(places)) if label != true]
    wrong = random.choice([label for label in others if abs(label - true) == 1] if random.random() < 0.5 else others)
    top, left = random.choice(places[true]) - side // 2
    values = planes[:, top : top + side, left : left + side].reshape(len(planes), -1).T
    values = values[np.isfinite(values).all(axis=1)]
    number = len(samples.polygon_names)
    added = {"labels": wrong, "polygons": number, "groups": number, "sites": 0}
    return replace(
        samples,
        values=np.vstack([samples.values, values]),
        places=np.vstack([samples.places, np.zeros((len(values), 2))]),
        polygon_names=(*samples.polygon_names, "planted"),
        **{name: np.append(getattr(samples, name), np.full(len(values), value)) for name, value in added.items()},
    )


def named(samples):
    return [suspect.polygon for suspect in train(samples, None, core.TrainingSettings(), 2, SILENT).suspects]


def main():
    groups = {
        "simulated rivers 42 to 44": [simulated(seed) for seed in (42, 43, 44)],
        "beds of real grains": [real_grains(sites) for sites in (SITES[:2], SITES[2:], SITES[1:4])],
        "the training frames": [real_frames()],
    }
    rows = []
    random = np.random.default_rng(1)
    for title, scenes in groups.items():
        trials = {side: [named(planted(*scenes[n % len(scenes)], side, random)) for n in range(15)] for side in SIDES}
        first = [f"{sum(names[:1] == ['planted'] for names in found)} of {len(found)}" for found in trials.values()]
        rows.append((title, *first, f"{np.mean([len(named(one[0])) for one in scenes]):.1f}"))
    header = ("Scenes", *(f"Named first, {side} m" for side in SIDES), "Polygons named where none is planted")
    table("Wrong labels", header, rows)
