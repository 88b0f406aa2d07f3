"""A second model in the same file, for feature rasters of an earlier default, and so hold the extended set."""

from __future__ import annotations

from dataclasses import replace

from ..features.catalogue import DEFAULT_SET, FeatureSet, feature_names, stored_names, without_predictors
from ..gis.tables.layer import Layer
from ..running.progress import SILENT, Progress
from ..settings import Learner
from .learners.mixture import for_mixture
from .model.model import Model
from .samples.sample_table import read_samples
from .training import Training, untested_model


def with_stand_in(training: Training, samples: Layer, threads: int, progress: Progress) -> Model:
    """The trained model. It gets a stand-in if it needs more than the extended set, and the samples hold that."""
    model = training.model
    extended = feature_names(FeatureSet.EXTENDED)
    needed = set(without_predictors(model.features))
    only_in_the_default = set(stored_names(DEFAULT_SET)) - set(extended)
    if needed.isdisjoint(only_in_the_default) or not all(_is_complete(samples, name) for name in extended):
        return model
    settings = replace(training.settings, learner=training.recipe.learner, tune_split=False)
    # Whatever there is to say about these samples was said when they were first read.
    others = read_samples(samples, SILENT, extended)
    if settings.learner == Learner.GAUSSIAN_MIXTURE:
        others = for_mixture(others, settings.spare_unknown)
    return replace(model, stand_in=untested_model(others, threads, progress, settings))


def _is_complete(samples: Layer, column: str) -> bool:
    return column in samples.columns and not any(value in (None, "") for value in samples.columns[column])
