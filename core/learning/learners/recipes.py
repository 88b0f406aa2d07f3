"""Fit any learner to weighted samples, and choose among learners by spatial cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...features.catalogue import all_published, size_feature
from ...running.progress import Progress
from ...settings import Learner, Protocol, SelectionSettings, TrainingSettings
from ..evaluation.folds import capped_rows, fold_count, held_out, spatial_folds
from ..evaluation.scores import Scores
from ..samples.sample_table import Samples
from .blend import Blend
from .boosting import fit_boosted
from .forest import Forest, ForestShape, balanced_weights, grow_forest, out_of_bag_accuracy
from .linear import fit_linear
from .micro_classes import Folded, split_by_site
from .mixture import fit_mixture
from .predictor import Predictor, WeightedRows
from .row_drawer import RowDrawer

# Those that "best" chooses among.
LEARNER_NAMES = {
    Learner.RANDOM_FOREST: "random forest",
    Learner.EXTRA_TREES: "extra trees",
    Learner.GRADIENT_BOOSTING: "histogram gradient boosting",
    Learner.LOGISTIC_REGRESSION: "logistic regression",
    Learner.BLEND: "blend of extra trees and logistic regression",
}
_FORESTS = (Learner.RANDOM_FOREST, Learner.EXTRA_TREES, Learner.BLEND)
# Tried beside the square root of the number of features.
_SPLIT_SHARES = (0.1, 0.35, 0.6)
_TUNING_TREES = 100
_MOST_SPLIT_COUNTS = 15
# Of more blocks than these, the parts of the blend each draw their own.
ROWS_A_TREE = 2000
_ROWS_A_LINE = 6000
# Colour and contrast can part grain classes at one site by chance, and stone size parts them everywhere. So trees are
# offered it at half their splits, and the blend's line may go far on it alone. On the others a line overreaches:
# water that is smoother than any it has seen becomes sand. The stretches are for 3,000 samples.
_STONE_SPLIT_SHARE = 0.5
_STONE_STRETCH = 5
_OTHER_STRETCH = 0.04
_STRETCH_SAMPLES = 3000


@dataclass(frozen=True)
class Recipe:
    learner: Learner
    split_share: float | None = None  # of the features, tried at each split of a forest; None is their square root
    split_count: int | None = None  # the same as a number

    @property
    def title(self) -> str:
        share = f", {self.split_share:.0%} of the features a split" if self.split_share else ""
        count = f", {self.split_count} of the features a split" if self.split_count else ""
        return {**LEARNER_NAMES, Learner.GAUSSIAN_MIXTURE: "Gaussian mixture"}[self.learner] + share + count


def sample_weights(samples: Samples, settings: TrainingSettings) -> np.ndarray:
    """Classes weigh the same in total, up to the cap; within a class, so do blocks, or polygons."""
    weights = balanced_weights(samples.labels)
    if settings.max_class_weight:
        weights = np.minimum(weights, settings.max_class_weight * weights.min())
    if settings.equal_polygons:
        mean_size = np.bincount(samples.labels)[samples.labels] / samples.polygons_per_class()[samples.labels]
        weights = weights * mean_size / np.bincount(samples.polygons)[samples.polygons]
    return weights / weights.mean() if settings.max_class_weight else weights


def fit(samples: Samples, recipe: Recipe, settings: TrainingSettings, threads: int, progress: Progress) -> Predictor:
    weights = sample_weights(samples, settings)
    classes = len(samples.classes)
    stretch = None
    if size := size_feature(samples.names):
        stretch = np.where(np.array(samples.names) == size, _STONE_STRETCH, _OTHER_STRETCH)
        stretch *= np.sqrt(_STRETCH_SAMPLES / len(samples))
    if not settings.micro_classes:
        rows = WeightedRows(samples.values, samples.labels, weights, classes)
        return _fit(rows, stretch, recipe, settings, threads, progress)
    labels, owners = split_by_site(samples.labels, samples.sites)
    # A class's weight is shared equally among the sites that have it.
    weights = (
        weights
        * (np.bincount(samples.labels, weights)[owners] / np.bincount(owners)[owners] / np.bincount(labels, weights))[
            labels
        ]
    )
    if settings.spare_unknown and recipe.learner == Learner.GAUSSIAN_MIXTURE:
        owners = np.append(owners, classes - 1)
    inner = _fit(
        WeightedRows(samples.values, labels, weights, len(owners)), stretch, recipe, settings, threads, progress
    )
    return Folded(inner, owners, classes)


def _fit(
    rows: WeightedRows,
    stretch: np.ndarray | None,
    recipe: Recipe,
    settings: TrainingSettings,
    threads: int,
    progress: Progress,
) -> Predictor:
    def forest(step: Progress) -> Forest:
        extra = recipe.learner != Learner.RANDOM_FOREST
        per_split = recipe.split_count or recipe.split_share
        per_split = per_split or (_STONE_SPLIT_SHARE if extra and stretch is not None else None)
        most_rows = ROWS_A_TREE if recipe.learner == Learner.BLEND else 0
        return grow_forest(rows, ForestShape(settings.trees, settings.seed, extra, per_split, most_rows), threads, step)

    # Only trees can be fitted to a single class, which a fold of few sites may be left with.
    if recipe.learner in (Learner.RANDOM_FOREST, Learner.EXTRA_TREES) or rows.labels.min() == rows.labels.max():
        return forest(progress)
    if recipe.learner == Learner.GAUSSIAN_MIXTURE:
        return fit_mixture(rows.values, rows.labels, rows.classes, settings.spare_unknown, progress)
    if recipe.learner == Learner.BLEND:
        some = RowDrawer(rows, _ROWS_A_LINE)(settings.seed)
        return Blend(forest(progress.part(0, 0.6)), fit_linear(some, progress.part(0.6, 1), stretch))
    if recipe.learner == Learner.GRADIENT_BOOSTING:
        return fit_boosted(rows, settings.trees, settings.seed, progress)
    return fit_linear(rows, progress)


def candidate_learners(learner: Learner, features: Sequence[str]) -> list[Learner]:
    if learner == Learner.AUTOMATIC:
        return [Learner.RANDOM_FOREST if all_published(features) else Learner.BLEND]
    return list(LEARNER_NAMES) if learner == Learner.BEST else [Learner(learner)]


def choose_recipe(
    samples: Samples, settings: TrainingSettings, most_folds: int, threads: int, progress: Progress
) -> tuple[Recipe, dict[Recipe, float]]:
    """The recipe with the best spatial macro F1 among those that the settings allow, and each one's score."""
    if settings.protocol == Protocol.REPEATED_TEN_FOLD:
        return _tuned_out_of_bag(samples, settings.seed, threads, progress), {}
    recipes = [
        Recipe(learner, share)
        for learner in candidate_learners(settings.learner, samples.names)
        for share in ((None, *_SPLIT_SHARES) if settings.tune_split and learner in _FORESTS else (None,))
    ]
    if len(recipes) == 1:
        return recipes[0], {}
    cap = (settings.selection or SelectionSettings()).blocks_per_polygon
    samples = samples.rows(capped_rows(samples, cap, settings.seed))
    tests = list(held_out(spatial_folds(samples, fold_count(samples, most_folds), settings.seed)))
    if not tests:
        return recipes[0], {}

    scores = {}
    for recipe, recipe_step in progress.steps(recipes):
        predicted = np.zeros(len(samples), np.intp)
        for test, step in recipe_step.steps(tests):
            predictor = fit(samples.rows(~test), recipe, settings, threads, step)
            predicted[test] = predictor.probabilities(samples.values[test], step).argmax(axis=1)
        tested = np.any(tests, axis=0)
        scores[recipe] = Scores.of(samples.labels[tested], predicted[tested], len(samples.classes)).macro_f1
    return max(recipes, key=scores.__getitem__), scores


def _tuned_out_of_bag(samples: Samples, seed: int, threads: int, progress: Progress) -> Recipe:
    """The features a split, from one to all. Out-of-bag blocks test as ungrouped folds do, for a tenth of the trees."""
    counts = np.unique(np.linspace(1, len(samples.names), _MOST_SPLIT_COUNTS).round().astype(int)).tolist()
    rows = WeightedRows(samples.values, samples.labels, np.ones(len(samples)), len(samples.classes))
    scores = []
    for count, step in progress.steps(counts):
        forest = grow_forest(rows, ForestShape(_TUNING_TREES, seed, per_split=count), threads, step)
        scores.append(out_of_bag_accuracy(forest, rows.values, rows.labels, seed))
    return Recipe(Learner.RANDOM_FOREST, None, counts[int(np.argmax(scores))])
