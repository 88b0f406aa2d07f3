"""Which of the extended features earn their place. It uses the training frames and simulated rivers only."""

from dataclasses import replace
from functools import partial

import numpy as np
from common import FRAMES, made, read, table, training_frames
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import FAMILIES, feature_names
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.learning.evaluation import folds
from substrate_mapper.core.learning.evaluation.scores import Scores
from substrate_mapper.core.learning.learners.recipes import LEARNER_NAMES, Recipe, fit
from substrate_mapper.core.learning.samples.sample_table import read_samples
from substrate_mapper.core.learning.selection.pruning import _prune_correlated
from substrate_mapper.core.progress import SILENT

FRAME_PITCH = 99  # metres from one frame to the next
RIVERS = (0, 1, 2, 3)


def exposed(source, gain, name):
    """The orthophoto with its values multiplied, rounded and clipped."""
    scales = [[0, 255, 0, 255 * gain]] * 3 + [[0, 255, 0, 255]]
    return made(
        f"{name}-{gain}.tif",
        lambda path: gdal.Translate(str(path), str(source), scaleParams=scales, creationOptions=["TILED=YES"]),
    )


def samples_of(name, photo, annotations):
    """With the features of both sets."""
    parts = []
    for blocks in (core.BlockSettings(1, feature_set) for feature_set in core.FeatureSet):
        path = made(
            f"{name}-{blocks.feature_set.name}.gpkg",
            partial(core.training_samples, photo, annotations, "substrate", blocks=blocks),
        )
        parts.append(read_samples(load_layer(path, SILENT), SILENT))
    return replace(parts[0], values=np.hstack([part.values for part in parts]), names=parts[0].names + parts[1].names)


def river(seed):
    """The folder of a simulated river."""
    return made(f"river{seed}", lambda path: core.demo_data(path, settings=core.DemoSettings(seed=seed)))


def true_blocks(seed):
    """The commonest true code in each block, and its share of the block."""
    truth = read(river(seed) / "truth.tif")[0]
    truth = np.pad(truth, [(0, -size % 50) for size in truth.shape])
    shares = np.array(
        [(truth == code).reshape(-1, 50, truth.shape[1] // 50, 50).mean(axis=(1, 3)) for code in range(10)]
    )
    return shares.argmax(axis=0), shares.max(axis=0)


def river_features(seed, feature_set=core.FeatureSet.EXTENDED):
    measure = partial(core.block_features, river(seed) / "orthophoto.tif", blocks=core.BlockSettings(1, feature_set))
    path = made(f"river{seed}-{feature_set.name}.tif", measure)
    dataset = gdal.Open(str(path))
    return np.frombuffer(dataset.ReadRaster(), "f4").reshape(-1, dataset.RasterYSize, dataset.RasterXSize)


class Trial:
    def __init__(self):
        photos = {
            gain: training_frames() if gain == 1 else exposed(training_frames(), gain, "train")
            for gain in (1, 0.7, 1.3)
        }
        self.real = {
            gain: samples_of(f"frames-{gain}", photo, FRAMES / "annotations.gpkg") for gain, photo in photos.items()
        }
        self.rivers = []
        for seed in RIVERS:
            samples = samples_of(f"river{seed}", river(seed) / "orthophoto.tif", river(seed) / "annotations.gpkg")
            codes = true_blocks(seed)[0]
            features = np.concatenate([river_features(seed, feature_set) for feature_set in core.FeatureSet])
            self.rivers.append((samples, features[:, codes > 0].T, codes[codes > 0] - 1))

    def row(self, names, learner=core.Learner.BLEND):
        """After Spearman pruning, with 40 trees and at most 150 blocks a polygon, to be quick."""
        settings = core.TrainingSettings(trees=40)

        def trained(samples):
            samples = samples.rows(folds.capped_rows(samples, 150, 0)).features(names)
            dropped = _prune_correlated(samples, 0.9, 1, SILENT)
            kept = [name for name in names if name not in dropped]
            predictor = fit(samples.features(kept), Recipe(learner), settings, 2, SILENT)
            columns = [self.real[1].names.index(name) for name in kept]
            return lambda values: predictor.probabilities(values[:, columns]).argmax(axis=1)

        real = self.real[1]
        frames, predicted = real.places[:, 0] // FRAME_PITCH, {gain: np.zeros(len(real), int) for gain in self.real}
        for frame in np.unique(frames):
            predict = trained(real.rows(frames != frame))
            for gain, samples in self.real.items():
                predicted[gain][frames == frame] = predict(samples.values[frames == frame])
        left_out = {gain: Scores.of(real.labels, found, 3) for gain, found in predicted.items()}
        simulated = []
        for samples, everywhere, truth in self.rivers:
            found = np.zeros(len(samples), int)
            for test in folds.held_out(folds.spatial_folds(samples, folds.fold_count(samples), 0)):
                found[test] = trained(samples.rows(~test))(samples.values[test])
            simulated.append(
                (
                    Scores.of(samples.labels, found, 9).macro_f1,
                    Scores.of(truth, trained(samples)(everywhere), 9).macro_f1,
                )
            )
        worst = min(left_out[gain].accuracy for gain in (0.7, 1.3))
        return [f"{value:.3f}" for value in (*left_out[1].f1, left_out[1].accuracy, worst, *np.mean(simulated, axis=0))]


def main():
    trial = Trial()
    published, extended = map(feature_names, core.FeatureSet)
    sets = {"published 48": published, "extended": extended, "both sets": published + extended}
    for family in dict.fromkeys(FAMILIES[name] for name in extended):
        sets[f"extended without {family}"] = [name for name in extended if FAMILIES[name] != family]
    header = (
        "Features",
        "F1 sediment",
        "F1 vegetation",
        "F1 water",
        "Accuracy",
        "Worst at 0.7 or 1.3",
        "Simulated: spatial macro F1",
        "Simulated: map macro F1",
    )
    rows = [(name, *trial.row(names)) for name, names in sets.items()]
    rows += [
        (f"extended, {Recipe(learner).title}", *trial.row(extended, learner)) for learner in list(LEARNER_NAMES)[:4]
    ]
    table("Ablation", header, rows)
