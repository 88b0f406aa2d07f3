"""A trained model: a predictor, and all that mapping must know to feed it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...printed_results import named, printed
from ...running.progress import SILENT, Progress
from ..evaluation.calibration import Calibration
from ..learners.network import Network
from ..learners.predictor import Predictor
from ..samples.training_plots import TrainingPlots
from .novelty import Novelty


@dataclass(frozen=True)
class Model:
    predictor: Predictor
    classes: tuple[str, ...]  # a class's map code is its place here, counted from 1
    features: tuple[str, ...]
    block_size: float  # metres
    pixel_size: float
    white_levels: dict[str, float]  # by the value type of the training imagery
    calibration: Calibration
    novelty: Novelty
    record: dict[str, Any] = field(default_factory=dict)  # settings and scores; mapping does not use them
    predictors: tuple[str, ...] = ()  # all that it was trained with, for together they set the block grid
    uses_imagery: bool = True
    plots: TrainingPlots | None = None
    reader: Network | None = None  # gives the first of the features, where it is not itself the predictor
    stand_in: Model | None = None  # of the extended set, for feature rasters that hold no others

    def __repr__(self) -> str:
        return printed(
            self,
            f"{len(self.features)} features, in blocks of {self.block_size:.3g} m on pixels of {self.pixel_size:.3g} m",
            named("Classes", self.classes),
        )

    @property
    def block_pixels(self) -> int:
        return round(self.block_size / self.pixel_size)

    @property
    def network(self) -> Network | None:
        inner = getattr(self.predictor, "inner", self.predictor)
        return inner if isinstance(inner, Network) else self.reader

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Calibrated, for (blocks, features) values."""
        return self.calibration.apply(self.predictor.probabilities(samples, progress))
