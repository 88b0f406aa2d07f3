"""What every fitted learner offers."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...progress import SILENT, Progress


class Predictor(Protocol):
    @property
    def kind(self) -> str: ...

    def arrays(self) -> dict[str, np.ndarray]: ...

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray: ...
