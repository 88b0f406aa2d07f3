"""Extra trees and logistic regression, averaged.

Trees follow any shape of class but stay close to the few patches that a rare class was drawn on.
A linear model reaches beyond them but cannot bend.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...running.progress import SILENT, Progress
from .forest import Forest
from .linear import Linear


class Blend:
    kind = "blend"

    def __init__(self, forest: Forest, linear: Linear) -> None:
        self._forest = forest
        self._linear = linear

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int, classes: int) -> Blend:
        return cls(Forest.from_arrays(arrays, features, classes), Linear.from_arrays(arrays, features, classes))

    def arrays(self) -> dict[str, np.ndarray]:
        return {**self._forest.arrays(), **self._linear.arrays()}

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        return (self._forest.probabilities(samples, progress) + self._linear.probabilities(samples, progress)) / 2
