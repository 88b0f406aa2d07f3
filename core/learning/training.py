"""Cross-validate a learner two ways, then fit the final model on every sample."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np

from ..progress import Progress, listing
from ..settings import SelectionSettings, TrainingSettings
from .folds import MIN_FOLDS, NEVER_TESTED, fold_count, held_out, random_folds, spatial_folds
from .forest import balanced_weights, grow_forest
from .model import Model, Predictor
from .samples import Samples
from .scores import Scores
from .selection import FeatureVerdict, kept_names, select
from .selection_table import GivenSelection

# Selection inside a fold is repeated 2k times, so it uses the fewest folds that the method allows.
INNER_FOLDS = MIN_FOLDS


@dataclass(frozen=True)
class Training:
    model: Model
    samples: Samples
    settings: TrainingSettings
    verdicts: list[FeatureVerdict]
    nested: SelectionSettings | None  # the selection that each fold repeated
    folds: int
    spatial: Scores | None  # None where no class has two polygons
    random: Scores | None
    warnings: list[str]

    @property
    def optimism_gap(self) -> float | None:
        """How far random cross-validation overstates the macro F1."""
        return self.random.macro_f1 - self.spatial.macro_f1 if self.random and self.spatial else None


def train(
    samples: Samples, given: GivenSelection | None, settings: TrainingSettings, threads: int, progress: Progress
) -> Training:
    warnings = thin_class_warnings(samples)
    nested = given.settings if given else settings.selection
    if given and not nested:
        warnings.append(
            "The cross-validation scores are optimistic if your selection was chosen by looking at these samples: "
            "it was edited or made elsewhere, so it cannot be repeated inside each fold. Leave the selection "
            "empty for scores that are free of this."
        )
    for warning in warnings:
        progress.warn(warning)

    if given:
        verdicts = given.verdicts
    elif nested:
        verdicts = select(samples, nested, threads, progress.part(0, 0.1))
    else:
        verdicts = [FeatureVerdict(name, True, "kept: selection is switched off") for name in samples.names]
    final = samples.features(kept_names(verdicts))

    count = fold_count(samples)
    by_polygon = spatial_folds(samples, count, settings.seed)
    by_block = random_folds(samples, by_polygon, count, settings.seed)
    spatial, random = (
        _cross_validate(samples if nested else final, folds, nested, settings, threads, progress.part(*stretch))
        for folds, stretch in ((by_polygon, (0.1, 0.52)), (by_block, (0.52, 0.95)))
    )
    record = {
        "settings": {**asdict(settings), "selection": nested and asdict(nested), "folds": count},
        "scores": {"spatial": spatial and spatial.record(), "random": random and random.record()},
        "warnings": warnings,
    }
    predictor = _fit(final, settings, threads, progress.part(0.95, 1))
    model = Model(
        predictor, samples.classes, final.names, samples.block_size, samples.pixel_size, samples.white_levels, record
    )
    return Training(model, samples, settings, verdicts, nested, count, spatial, random, warnings)


def thin_class_warnings(samples: Samples) -> list[str]:
    counts = dict(zip(samples.classes, samples.polygons_per_class().tolist()))
    single, pairs = ([f"'{name}'" for name, count in counts.items() if count == n] for n in (1, 2))
    warnings = []
    if single:
        warnings.append(
            f"Only one polygon for {listing(single)}. Such a class is mapped but cannot be tested: it trains in "
            "every fold and counts in no cross-validation score. Draw at least 3 polygons a class."
        )
    if pairs:
        warnings.append(
            f"Only two polygons for {listing(pairs)}. Each is tested by a model that saw only the other, so "
            "the scores are uncertain. Draw at least 3 polygons a class."
        )
    return warnings


def _fit(samples: Samples, settings: TrainingSettings, threads: int, progress: Progress) -> Predictor:
    weights = balanced_weights(samples.labels)
    classes = len(samples.classes)
    return grow_forest(
        samples.values, samples.labels, weights, classes, settings.trees, settings.seed, threads, progress
    )


def _cross_validate(
    samples: Samples,
    folds: np.ndarray,
    selection: SelectionSettings | None,
    settings: TrainingSettings,
    threads: int,
    progress: Progress,
) -> Scores | None:
    """Scores of the pooled held-out predictions. Selection sees only each fold's training rows."""
    tests = list(held_out(folds))
    predicted = np.zeros(len(samples), np.intp)
    for number, test in enumerate(tests):
        step = progress.part(number / len(tests), (number + 1) / len(tests))
        known, names = samples.rows(~test), samples.names
        if selection:
            names = kept_names(select(known, selection, threads, step.part(0, 0.5), INNER_FOLDS))
        predictor = _fit(known.features(names), settings, threads, step.part(0.5, 1))
        predicted[test] = predictor.probabilities(samples.rows(test).features(names).values, step).argmax(axis=1)
    tested = folds != NEVER_TESTED
    return Scores.of(samples.labels[tested], predicted[tested], len(samples.classes)) if tests else None
