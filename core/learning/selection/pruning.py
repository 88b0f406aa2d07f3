"""Feature selection of Soto Parra et al. (2026), section 2.3: Spearman pruning, then permutation importance."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...features.catalogue import EDGE_GUIDES, Extra, all_published, look_up, size_feature
from ...running.progress import Progress
from ...settings import MAX_SEED, SelectionSettings
from ..evaluation.folds import INNER_FOLDS, MAX_FOLDS, capped_rows, fold_count, held_out, spatial_folds
from ..evaluation.scores import Scores
from ..learners.forest import ForestShape, balanced_weights, grow_forest
from ..learners.predictor import WeightedRows
from ..samples.sample_table import Samples
from .importance import permutation_drops, tree_drops

_TREES = 100
_TREES_IN_FOLD = 18
_RANKED_IN_FOLD = 4000  # blocks
_SHUFFLED_IN_FOLD = 1000  # blocks
_TOLERATED_LOSS = 0.02  # of macro F1
_NONE_MATTERS = "kept: no single feature matters, so none is dropped for its importance"


@dataclass(frozen=True)
class FeatureVerdict:
    name: str
    kept: bool
    reason: str
    importance: float | None = None  # mean accuracy lost when the feature is shuffled
    importance_sd: float | None = None

    @property
    def family(self) -> str:
        feature = look_up(self.name)
        return feature.family if feature else ""


def kept_names(verdicts: list[FeatureVerdict]) -> tuple[str, ...]:
    return tuple(verdict.name for verdict in verdicts if verdict.kept)


def select(
    samples: Samples, settings: SelectionSettings, threads: int, progress: Progress, in_fold: bool = False
) -> list[FeatureVerdict]:
    """A verdict on each feature, in the samples' order. At least one is kept.

    The published features get the paper's procedure. The others get a quicker measure of importance, which is made on
    a part of the blocks where it is repeated `in_fold`.
    """
    as_published = all_published(samples.names)
    thinned = in_fold and not as_published
    ranked = samples.rows(slice(None, None, math.ceil(len(samples) / _RANKED_IN_FOLD))) if thinned else samples
    verdicts = _prune_correlated(ranked, settings.max_correlation, progress.part(0, 0.05))
    candidates = [name for name in samples.names if name not in verdicts]
    cap = settings.blocks_per_polygon
    if thinned and len(samples) > _SHUFFLED_IN_FOLD:
        cap = min(cap or len(samples), math.ceil(_SHUFFLED_IN_FOLD / samples.polygons_per_class().sum()))
    capped = samples.rows(capped_rows(samples, cap, settings.seed)).features(candidates)
    tests = list(
        held_out(spatial_folds(capped, fold_count(capped, INNER_FOLDS if in_fold else MAX_FOLDS), settings.seed))
    )
    if tests and as_published:
        verdicts.update(_judge_by_forests(capped, tests, settings, threads, progress.part(0.05, 1)))
    elif tests:
        trees = math.ceil((_TREES_IN_FOLD if in_fold else _TREES) / len(tests))
        verdicts.update(_judge_by_trees(capped, tests, trees, settings, threads, progress.part(0.05, 1)))
    else:
        reason = "kept: no class has two polygons, so importance cannot be measured"
        verdicts.update({name: FeatureVerdict(name, True, reason) for name in candidates})
    if size_feature(candidates):
        for name in EDGE_GUIDES:
            if name in candidates and not verdicts[name].kept:
                verdicts[name] = replace(verdicts[name], kept=True, reason="kept: smoothing finds edges by it")
        verdicts.update(not_worth_their_time(list(verdicts.values())))
    return [verdicts[name] for name in samples.names]


def not_worth_their_time(verdicts: list[FeatureVerdict]) -> dict[str, FeatureVerdict]:
    """The features that need extra work, where their share of the importance is less than its share of the time.

    One of them costs as much as all, so they stay or go together. The coarse patterns take 12% of the time:

    >>> cheap = FeatureVerdict("grain_1", True, "", 1)
    >>> for importance in (0.1, 0.2):
    ...     verdicts = [cheap, FeatureVerdict("alike_coarse_lbp_0", True, "", importance)]
    ...     print([verdict.reason for verdict in not_worth_their_time(verdicts).values()])
    ['dropped: its family has 9% of the importance but takes 12% of the time']
    []
    """
    kept = [verdict for verdict in verdicts if verdict.kept]
    total = _summed_importance(kept)
    dropped = {}
    for extra in Extra:
        needing = [verdict for verdict in kept if (feature := look_up(verdict.name)) and feature.extra is extra]
        if total and (share := _summed_importance(needing) / total) < extra.value:
            reason = f"dropped: its family has {share:.0%} of the importance but takes {extra.value:.0%} of the time"
            dropped.update({verdict.name: replace(verdict, kept=False, reason=reason) for verdict in needing})
    return dropped


def _summed_importance(verdicts: list[FeatureVerdict]) -> float:
    return sum(max(verdict.importance or 0, 0) for verdict in verdicts)


def _prune_correlated(samples: Samples, limit: float, progress: Progress) -> dict[str, FeatureVerdict]:
    """The features to drop: constant ones, and the later of each correlated pair."""
    ranks = np.array([_ranks(column, progress) for column in samples.values.T])
    ranks -= ranks.mean(axis=1, keepdims=True)
    spread = np.sqrt((ranks**2).sum(axis=1))
    if not spread.any():
        return {}
    ranks /= np.where(spread > 0, spread, 1)[:, None]
    rho = np.clip(ranks @ ranks.T, -1, 1)
    dropped = {}
    for index, name in enumerate(samples.names):
        if not spread[index]:
            dropped[name] = FeatureVerdict(name, False, "dropped: the same in every sample")
        elif index and np.abs(rho[index, :index]).max() > limit:
            twin = np.abs(rho[index, :index]).argmax()
            reason = f"dropped: correlated with {samples.names[twin]} (Spearman {rho[index, twin]:+.3f})"
            dropped[name] = FeatureVerdict(name, False, reason)
    return dropped


def _ranks(values: np.ndarray, progress: Progress) -> np.ndarray:
    """Ties share their mean rank, as in SciPy's `rankdata`, whose import alone takes longer than a training."""
    progress.check()
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[places]


def _verdicts(names: tuple[str, ...], drops: np.ndarray) -> dict[str, FeatureVerdict]:
    verdicts = {}
    for name, mean, sd in zip(names, drops.mean(axis=1).tolist(), drops.std(axis=1).tolist()):
        reason = "kept: importance + sd is above 0" if mean + sd > 0 else "dropped: importance + sd is not above 0"
        verdicts[name] = FeatureVerdict(name, mean + sd > 0, reason, mean, sd)
    return verdicts


def _all_kept(verdicts: dict[str, FeatureVerdict], reason: str) -> dict[str, FeatureVerdict]:
    return {name: old if old.kept else replace(old, kept=True, reason=reason) for name, old in verdicts.items()}


def _weighted(samples: Samples) -> WeightedRows:
    return WeightedRows(samples.values, samples.labels, balanced_weights(samples.labels), len(samples.classes))


def _judge_by_trees(
    samples: Samples, tests: list[np.ndarray], trees: int, settings: SelectionSettings, threads: int, progress: Progress
) -> dict[str, FeatureVerdict]:
    rng = np.random.default_rng(settings.seed)
    drops = []
    for test, step in progress.steps(tests):
        shape = ForestShape(trees, int(rng.integers(MAX_SEED)), extra=True)
        unseen = samples.rows(test)
        forest = grow_forest(_weighted(samples.rows(~test)), shape, threads, step)
        orders = np.array([rng.permutation(len(unseen)) for _ in range(settings.repeats)])
        drops.append(tree_drops(forest, unseen.values, unseen.labels, orders, step))
    verdicts = _verdicts(samples.names, np.hstack(drops))
    return verdicts if kept_names(list(verdicts.values())) else _all_kept(verdicts, _NONE_MATTERS)


def _judge_by_forests(
    samples: Samples, tests: list[np.ndarray], settings: SelectionSettings, threads: int, progress: Progress
) -> dict[str, FeatureVerdict]:
    drops, score = _test_forests(samples, tests, settings.repeats, settings.seed, threads, progress.part(0, 0.7))
    verdicts = _verdicts(samples.names, drops)
    # Features that stand in for each other each look useless, though the classes need one of them.
    kept = kept_names(list(verdicts.values()))
    if not kept:
        return _all_kept(verdicts, _NONE_MATTERS)
    if len(kept) == len(verdicts):
        return verdicts
    loss = score - _test_forests(samples.features(kept), tests, 0, settings.seed, threads, progress.part(0.7, 1))[1]
    reason = f"kept: dropping all the unimportant features together costs {loss:.2f} macro F1"
    return verdicts if loss <= _TOLERATED_LOSS else _all_kept(verdicts, reason)


def _test_forests(
    samples: Samples, tests: list[np.ndarray], repeats: int, seed: int, threads: int, progress: Progress
) -> tuple[np.ndarray, float]:
    """(features, folds x repeats) losses of accuracy on held-out polygons, and the macro F1 there."""
    rng = np.random.default_rng(seed)
    classes = len(samples.classes)
    drops = [np.empty((len(samples.names), 0))]
    confusion = np.zeros((classes, classes), np.int64)
    for test, step in progress.steps(tests):
        rows = _weighted(samples.rows(~test))
        unseen = samples.rows(test)
        forest = grow_forest(rows, ForestShape(_TREES, seed), threads, step.part(0, 0.7))
        confusion += Scores.of(
            unseen.labels, forest.probabilities(unseen.values, step).argmax(axis=1), classes
        ).confusion
        if repeats:
            orders = np.array([rng.permutation(len(unseen)) for _ in range(repeats)])
            drops.append(permutation_drops(forest, unseen.values, unseen.labels, orders, threads, step.part(0.7, 1)))
    return np.hstack(drops), Scores(confusion).macro_f1
