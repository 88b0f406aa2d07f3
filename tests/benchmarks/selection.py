"""Selection and training on 60,000 blocks, against a plain scikit-learn script that does the same."""

import numpy as np
from common import FRAMES, WORK, made, seconds, table, training_frames
from scipy.stats import spearmanr
from sklearn.ensemble import RandomForestClassifier
from sklearn.inspection import permutation_importance
from sklearn.metrics import f1_score
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from substrate_mapper import core
from substrate_mapper.core.gis.tables.layer import new_layer
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.gis.writing.layer_writer import LayerOutput
from substrate_mapper.core.gis.writing.outputs import Outputs
from substrate_mapper.core.learning.evaluation.folds import fold_count
from substrate_mapper.core.learning.samples.sample_table import read_samples
from substrate_mapper.core.running.progress import SILENT

BLOCKS = 60_000
POLYGONS = 50


def many_samples():
    """Real blocks of 18 px. The largest polygons are halved until there are 50."""

    def make(path):
        blocks = core.BlockSettings(0.54, core.FeatureSet.PUBLISHED)
        layer = core.training_samples(training_frames(), FRAMES / "annotations.gpkg", "substrate", blocks=blocks)
        rows = np.sort(np.random.default_rng(0).choice(len(layer), BLOCKS, replace=False))
        columns = {name: np.array(values)[rows] for name, values in layer.columns.items()}
        polygons = columns["polygon_id"]
        while len(set(polygons)) < POLYGONS:
            members = np.flatnonzero(polygons == np.bincount(polygons).argmax())
            polygons[members[len(members) // 2 :]] = polygons.max() + 1
        with Outputs([], SILENT) as outputs:
            LayerOutput(outputs, path).write(
                new_layer({name: values.tolist() for name, values in columns.items()}), SILENT
            )

    return made("60000.gpkg", make)


def plain_script(x, y, groups, folds):
    def forest():
        return RandomForestClassifier(100, class_weight="balanced", n_jobs=2, random_state=0)

    def select(x, y, groups, folds):
        kept = np.flatnonzero(~(np.abs(np.triu(spearmanr(x)[0], 1)) > 0.9).any(axis=0))
        drops = np.hstack(
            [
                permutation_importance(
                    forest().fit(x[a][:, kept], y[a]), x[b][:, kept], y[b], n_repeats=5, random_state=0
                ).importances
                for a, b in StratifiedGroupKFold(folds).split(x, y, groups)
            ]
        )
        return kept[drops.mean(axis=1) + drops.std(axis=1) > 0]

    def score(splits):
        predicted = np.empty_like(y)
        for a, b in splits:
            kept = select(x[a], y[a], groups[a], 3)
            predicted[b] = forest().fit(x[a][:, kept], y[a]).predict(x[b][:, kept])
        return f1_score(y, predicted, average="macro")

    forest().fit(x[:, select(x, y, groups, folds)], y)
    score(StratifiedKFold(folds, shuffle=True, random_state=0).split(x, y))
    return score(StratifiedGroupKFold(folds).split(x, y, groups))


def ours(cap, seed=42):
    two = core.ComputeSettings(2)
    selection = WORK / "selection.csv"
    core.select_features(
        many_samples(), selection, settings=core.SelectionSettings(blocks_per_polygon=cap, seed=seed), compute=two
    )
    return core.train(many_samples(), WORK / "m.smodel", selection=selection, compute=two).spatial


def main():
    samples = read_samples(load_layer(many_samples(), SILENT), SILENT)
    scores = []
    capped, uncapped = (seconds(lambda cap=cap: scores.append(ours(cap))) for cap in (100, 0))
    plain = seconds(
        lambda: scores.append(plain_script(samples.values, samples.labels, samples.polygons, fold_count(samples)))
    )
    rows = [
        (
            name,
            f"{spent:.0f}",
            f"{plain / spent:.1f}",
            f"{found.macro_f1:.3f}",
            " / ".join(f"{f1:.3f}" for f1 in found.f1),
        )
        for name, spent, found in (
            ("defaults: 100 blocks a polygon", capped, scores[0]),
            ("no cap", uncapped, scores[1]),
        )
    ]
    rows.append(("plain scikit-learn, on its own folds", f"{plain:.0f}", "1.0", f"{scores[2]:.3f}", ""))
    header = ("Run", "Seconds", "x plain", "Spatial macro F1", "F1 " + " / ".join(samples.classes))
    table(f"selectfeatures and train, {len(samples):,} blocks in {len(samples.polygon_names)} polygons", header, rows)
