"""A trained model: a predictor, and all that mapping must know to feed it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..progress import SILENT, Progress


class Predictor(Protocol):
    kind: str

    def arrays(self) -> dict[str, np.ndarray]: ...

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray: ...


@dataclass(frozen=True)
class Model:
    predictor: Predictor
    classes: tuple[str, ...]  # a class's map code is its place here, counted from 1
    features: tuple[str, ...]
    block_size: float  # metres
    pixel_size: float
    white_levels: dict[str, float]  # by the value type of the training imagery
    record: dict[str, Any] = field(default_factory=dict)  # settings and scores; mapping does not use them

    @property
    def block_pixels(self) -> int:
        return round(self.block_size / self.pixel_size)
