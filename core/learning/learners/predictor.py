"""What every learner is given, and what it offers once fitted."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ...running.progress import SILENT, Progress


class WeightedRows(NamedTuple):
    """What a learner is fitted to."""

    values: np.ndarray  # (blocks, features)
    labels: np.ndarray
    weights: np.ndarray
    classes: int  # a fold may lack some of them


class Predictor(Protocol):
    @property
    def kind(self) -> str: ...

    def arrays(self) -> dict[str, np.ndarray]: ...

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray: ...
