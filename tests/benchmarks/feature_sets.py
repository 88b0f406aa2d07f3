"""The feature sets side by side on real material, with whole sites and frames left out. No test frame is read."""

import shutil
from functools import cache

import cv2
import numpy as np
import real_scenes
from common import FRAMES, SHARED, WORK, made, read, table
from estimator_folds import FOLDS, SHIPPED, fold_weights, weights_from
from osgeo import gdal
from scenes import NORTH, WEST, box, read_raster, write_layer

from substrate_mapper import core
from substrate_mapper.core.features.shipped import shipped_network
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.learning.evaluation.calibration import Calibration
from substrate_mapper.core.learning.evaluation.scores import Scores
from substrate_mapper.core.learning.learners.recipes import Recipe, candidate_learners, fit
from substrate_mapper.core.learning.model.model import Model
from substrate_mapper.core.learning.model.model_file import save_model
from substrate_mapper.core.learning.model.novelty import Novelty
from substrate_mapper.core.learning.samples.sample_table import read_samples
from substrate_mapper.core.learning.selection.pruning import kept_names, select
from substrate_mapper.core.running.progress import SILENT
from substrate_mapper.scripts.estimator.build import COVER_PICTURES, build_plants
from substrate_mapper.scripts.estimator.first.train_cover import make_blocks, train_cover

SETS = (core.FeatureSet.PUBLISHED, core.FeatureSet.EXTENDED, core.FeatureSet.STONES, core.FeatureSet.READING)
SITES = ("barton_creek", "pit", "gravel_52", "sand_macro", "torrey_pines")
ONE_SITE = {"a": "torrey_pines", "b": "barton_creek", "c": "gravel_52"}
# Places in the mosaic. Each group has one of the four frames with a bar.
FRAME_GROUPS = ((0, 1, 7), (4, 2, 8), (6, 3), (9, 5))
FRAME_CLASSES = ("water", "sediment", "vegetation")


def samples_of(photo, annotations, feature_set):
    layer = core.training_samples(photo, annotations, "substrate", blocks=core.BlockSettings(1, feature_set))
    return read_samples(load_layer(layer, SILENT), SILENT)


def trained(samples):
    """The default model's file, without the cross-validation that only scores it."""
    settings = core.TrainingSettings()
    final = samples.features(kept_names(select(samples, settings.selection, 0, SILENT)))
    predictor = fit(final, Recipe(*candidate_learners(settings.learner, final.names)), settings, 0, SILENT)
    sizes = (final.block_size, final.pixel_size, final.white_levels)
    save_model(
        Model(predictor, final.classes, final.names, *sizes, Calibration(), Novelty.of(final, 0)), WORK / "m.smodel"
    )
    return WORK / "m.smodel"


def near_boundaries(labels, pixel):
    """Labelled pixels within 1 m of another class."""
    near = np.zeros(labels.shape, bool)
    for code in range(1, labels.max() + 1):
        distance = cv2.distanceTransform(((labels == code) | (labels == 0)).astype("u1"), cv2.DIST_L2, 5)
        near |= (labels == code) & (distance <= 1 / pixel)
    return near


def counts(blocks, labels, side, *masks):
    """For each mask of pixels, the confusion of its labels with the map's blocks."""
    pixels = blocks.repeat(side, 0).repeat(side, 1)[: labels.shape[0], : labels.shape[1]]
    return np.array(
        [np.bincount(4 * labels[mask] + pixels[mask], minlength=16).reshape(4, 4)[1:, 1:] for mask in masks]
    )


def figures(inner, edge):
    return [f"{value:.3f}" for value in (Scores(inner).accuracy, *Scores(inner).f1, Scores(edge).accuracy)]


def beds(weights=fold_weights, sets=SETS):
    rows = []
    for feature_set, several in ((one, several) for several in (True, False) for one in sets):
        total = 0
        lone = []
        each = []
        for fold, left_out in FOLDS.items():
            # What reads the stones has not seen the test sites either.
            shipped_network.FOLDER = weights(fold)
            others = tuple(site for site in SITES if site not in left_out)
            known = real_scenes.bed(others if several else (ONE_SITE[fold],), False)
            unseen = real_scenes.bed(tuple(site for site in SITES if site in left_out), True)
            model = trained(samples_of(known.orthophoto, known.annotations, feature_set))
            core.classify(unseen.orthophoto, model, WORK / "map.tif")
            found, truth, hosts = (read(path)[0] for path in (WORK / "map.tif", unseen.truth, unseen.lone))
            near = near_boundaries(truth, real_scenes.PIXEL)
            both = counts(found, truth, real_scenes.SIDE, ~near, near)
            total = total + both
            each = [*each, f"{Scores(both[0]).accuracy:.2f}"]
            lone += list(zip(hosts[hosts > 0][::2], (found[hosts > 0].reshape(-1, 2) == 3).any(axis=1)))
        kept = [
            f"{sum(hit for own, hit in lone if own == host)} of {sum(own == host for own, _ in lone)}"
            for host in (1, 2)
        ]
        rows.append(
            (
                feature_set.name.lower(),
                "all others" if several else "one other",
                *figures(*total),
                ", ".join(each),
                *kept,
            )
        )
    header = (
        "Features",
        "Trained on",
        "Accuracy",
        *(f"F1 {name}" for name in real_scenes.GRAINS),
        "Within 1 m of a boundary",
    )
    table("Beds of unseen sites", (*header, "Accuracy by fold", "Lone boulders kept in gravel", "In cobble"), rows)


def untrained_beds(weights=fold_weights):
    """'Map grain size' on the same beds. A limit counts as gravel, and a block with no answer as wrong."""
    right = []
    for fold, left_out in FOLDS.items():
        unseen = real_scenes.bed(tuple(site for site in SITES if site in left_out), True)
        with weights_from(weights(fold)):
            core.grain_size(unseen.orthophoto, None, core.GrainPreset.BUILT_IN, WORK / "d50.tif")
        d50 = read_raster(WORK / "d50.tif")[0]
        found = ((np.digitize(d50, (64, 256)) + 1) * np.isfinite(d50)).repeat(50, 0).repeat(50, 1)
        truth = read(unseen.truth)[0]
        right.append((found == truth)[~near_boundaries(truth, real_scenes.PIXEL)])
    row = f"{np.concatenate(right).mean():.3f}", ", ".join(f"{one.mean():.2f}" for one in right)
    table("The built-in estimator alone on those beds", ("Accuracy", "Accuracy by fold"), [row])


@cache
def cover_blocks():
    return make_blocks(SHARED / "data", COVER_PICTURES)


def weights_without(group):
    def make(folder):
        shutil.copytree(SHIPPED, folder, dirs_exist_ok=True)
        train_cover(cover_blocks(), folder, group)
        names = sorted(path.stem for path in FRAMES.glob("train/*.jpg"))
        build_plants(SHARED / "data", folder, [names[place] for place in group])

    return made(f"cover-{group[0]}", make)


def area_of(group):
    west, _, _, north, _, _ = gdal.Open(str(FRAMES / "train.vrt")).GetGeoTransform()
    pitch = 0.03 * real_scenes.FRAME_PITCH
    left = west - WEST
    top = NORTH - north
    rows = [(box(left + pitch * place, top, left + pitch * place + 92, top + 60), "") for place in group]
    return made(f"frames-{group[0]}.gpkg", lambda path: write_layer(path, rows, crs="EPSG:32619"))


def frames(sets=SETS, weights=weights_without):
    rows = []
    scenes = {kind: real_scenes.frames(kind) for kind in real_scenes.CHANGES}
    for feature_set in sets:
        maps = dict.fromkeys(scenes, np.uint8(0))
        for group in FRAME_GROUPS:
            # What judges the cover has not seen these frames either.
            shipped_network.FOLDER = weights(group)
            samples = samples_of(scenes["as they are"].orthophoto, FRAMES / "annotations.gpkg", feature_set)
            codes = np.uint8([0, *(FRAME_CLASSES.index(name) + 1 for name in samples.classes)])
            model = trained(samples.rows(~np.isin(samples.places[:, 0] // (0.03 * real_scenes.FRAME_PITCH), group)))
            for kind, scene in scenes.items():
                core.classify(scene.orthophoto, model, WORK / "map.tif", area=area_of(group))
                maps[kind] = maps[kind] + codes[read(WORK / "map.tif")[0]]
        for kind, scene in scenes.items():
            truth = read(scene.truth)[0]
            near = near_boundaries(truth, 0.03) if kind == "with islands" else truth > 0
            rows.append((kind, feature_set.name.lower(), *figures(*counts(maps[kind], truth, 33, truth > 0, near))))
    header = (
        "Frames",
        "Features",
        "Accuracy",
        *(f"F1 {name}" for name in FRAME_CLASSES),
        "Within 1 m of an island's edge",
    )
    table("Training frames left out", header, sorted(rows, key=lambda row: row[0]))


def main():
    try:
        beds()
        untrained_beds()
        frames()
    finally:
        shipped_network.FOLDER = SHIPPED
