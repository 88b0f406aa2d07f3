"""Feature selection of Soto Parra et al. (2026), section 2.3: Spearman pruning, then permutation importance."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import rankdata

from ..features.catalogue import FAMILIES
from ..parallel import run_jobs
from ..progress import Progress
from ..settings import SelectionSettings
from .folds import MAX_FOLDS, capped_rows, fold_count, held_out, spatial_folds
from .forest import balanced_weights, grow_forest
from .importance import permutation_drops
from .samples import Samples

_TREES = 100


@dataclass(frozen=True)
class FeatureVerdict:
    name: str
    kept: bool
    reason: str
    importance: float | None = None  # mean accuracy lost when the feature is shuffled
    importance_sd: float | None = None

    @property
    def family(self) -> str:
        return FAMILIES[self.name]


def kept_names(verdicts: list[FeatureVerdict]) -> tuple[str, ...]:
    return tuple(verdict.name for verdict in verdicts if verdict.kept)


def select(
    samples: Samples, settings: SelectionSettings, threads: int, progress: Progress, most_folds: int = MAX_FOLDS
) -> list[FeatureVerdict]:
    """A verdict on each feature, in the samples' order. At least one is kept."""
    verdicts = _prune_correlated(samples, settings.max_correlation, threads, progress.part(0, 0.05))
    candidates = [name for name in samples.names if name not in verdicts]
    drops = _importances(samples.features(candidates), settings, most_folds, threads, progress.part(0.05, 1))
    if drops is None:
        reason = "kept: no class has two polygons, so importance cannot be measured"
        verdicts.update({name: FeatureVerdict(name, True, reason) for name in candidates})
        return [verdicts[name] for name in samples.names]

    for name, mean, sd in zip(candidates, drops.mean(axis=1).tolist(), drops.std(axis=1).tolist()):
        reason = "kept: importance + sd is above 0" if mean + sd > 0 else "dropped: importance + sd is not above 0"
        verdicts[name] = FeatureVerdict(name, mean + sd > 0, reason, mean, sd)
    if not any(verdict.kept for verdict in verdicts.values()):
        # Classes so distinct that any feature stands in for any other look like this.
        reason = "kept: no single feature matters, so none is dropped for its importance"
        verdicts.update({name: replace(verdicts[name], kept=True, reason=reason) for name in candidates})
    return [verdicts[name] for name in samples.names]


def _prune_correlated(samples: Samples, limit: float, threads: int, progress: Progress) -> dict[str, FeatureVerdict]:
    """The features to drop: constant ones, and the later of each correlated pair."""
    ranks = np.array(list(run_jobs(rankdata, list(samples.values.T), threads, progress)))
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


def _importances(
    samples: Samples, settings: SelectionSettings, most_folds: int, threads: int, progress: Progress
) -> np.ndarray | None:
    """(features, folds x repeats) losses of accuracy on held-out polygons."""
    samples = samples.rows(capped_rows(samples, settings.blocks_per_polygon, settings.seed))
    tests = list(held_out(spatial_folds(samples, fold_count(samples, most_folds), settings.seed)))
    random = np.random.default_rng(settings.seed)
    drops = []
    for number, test in enumerate(tests):
        step = progress.part(number / len(tests), (number + 1) / len(tests))
        values, labels = samples.values[~test], samples.labels[~test]
        weights = balanced_weights(labels)
        forest = grow_forest(
            values, labels, weights, len(samples.classes), _TREES, settings.seed, threads, step.part(0, 0.7)
        )
        orders = np.array([random.permutation(test.sum()) for _ in range(settings.repeats)])
        drops.append(
            permutation_drops(forest, samples.values[test], samples.labels[test], orders, threads, step.part(0.7, 1))
        )
    return np.hstack(drops) if drops else None
