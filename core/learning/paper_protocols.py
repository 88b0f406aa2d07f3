"""The tests that the lidar and sonar papers used, to show beside spatial cross-validation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..running.progress import Progress
from ..settings import Learner, Protocol, TrainingSettings
from .evaluation.folds import held_out, random_folds
from .evaluation.scores import Scores
from .learners.recipes import Recipe, choose_recipe, fit
from .samples.sample_table import Samples

_TITLES = {Protocol.REPEATED_TEN_FOLD: "Repeated 10-fold", Protocol.HALF_SPLIT: "Balanced half split"}


@dataclass(frozen=True)
class ProtocolScores:
    title: str
    scores: Scores  # pooled over all tests
    median_accuracy: float  # of the single tests
    tests: int


def with_protocol(settings: TrainingSettings) -> TrainingSettings:
    """The settings that the chosen protocol prescribes."""
    if settings.protocol == Protocol.REPEATED_TEN_FOLD:
        return replace(settings, learner=Learner.RANDOM_FOREST, trees=500, selection=None, max_class_weight=1)
    if settings.learner == Learner.GAUSSIAN_MIXTURE:
        return replace(settings, protocol=Protocol.HALF_SPLIT)
    return settings


def protocol_scores(
    samples: Samples, recipe: Recipe, settings: TrainingSettings, threads: int, progress: Progress
) -> ProtocolScores | None:
    """Both ignore polygons, as the papers did. The ten folds also share the tuned `recipe`, as in the paper."""
    halves = settings.protocol == Protocol.HALF_SPLIT
    splits = (
        list(_half_splits(samples, settings) if halves else _ten_folds(samples, settings)) if settings.protocol else []
    )
    results = []
    for (known, unseen), step in progress.steps(splits):
        training = samples.rows(known)
        own = choose_recipe(training, settings, 3, threads, step.part(0, 0.3))[0] if halves else recipe
        shares = fit(training, own, settings, threads, step.part(0.3, 1)).probabilities(samples.values[unseen], step)
        results.append(Scores.of(samples.labels[unseen], shares.argmax(axis=1), len(samples.classes)))
    if not results:
        return None
    pooled = Scores(np.sum([one.confusion for one in results], axis=0))
    median = float(np.median([one.accuracy for one in results]))
    return ProtocolScores(_TITLES[settings.protocol], pooled, median, len(results))


def _ten_folds(samples: Samples, settings: TrainingSettings) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for repeat in range(settings.protocol_repeats):
        for test in held_out(random_folds(samples, np.zeros(len(samples)), 10, settings.seed + repeat)):
            yield ~test, test


def _half_splits(samples: Samples, settings: TrainingSettings) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """As many blocks of each class as the rarest has: half to train on, half to test."""
    rng = np.random.default_rng(settings.seed)
    members = [np.flatnonzero(samples.labels == label) for label in np.unique(samples.labels)]
    count = min(map(len, members))
    for _ in range(settings.protocol_repeats if count > 1 else 0):
        drawn = np.array([rng.choice(rows, count, replace=False) for rows in members])
        yield drawn[:, count // 2 :].ravel(), drawn[:, : count // 2].ravel()
