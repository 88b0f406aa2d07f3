"""Make probabilities mean what they say, without changing which class wins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

_POWERS, _FLOORS = (0.2, 8.0), (1e-4, 1.0)
_BINS = 10


@dataclass(frozen=True)
class Calibration:
    """Temperature scaling with a floor: q is proportional to (p + floor) ** power. The default changes nothing."""

    power: float = 1.0
    floor: float = 0.0

    def __post_init__(self) -> None:
        if not (_POWERS[0] / 2 <= self.power <= _POWERS[1] * 2 and 0 <= self.floor <= _FLOORS[1] * 2):
            raise ValueError("its calibration is out of range")

    def apply(self, probabilities: np.ndarray) -> np.ndarray:
        scaled = (probabilities + self.floor) ** self.power
        return scaled / scaled.sum(axis=1, keepdims=True)


def fit_calibration(probabilities: np.ndarray, labels: np.ndarray) -> Calibration:
    """The calibration under which held-out blocks' confidence best predicts whether they are right.

    As in Platt scaling the targets stop short of 0 and 1, so a faultless test does not claim certainty.
    """
    winners = probabilities.argmax(axis=1)
    targets = np.where(winners == labels, len(labels) + 1, 1) / (len(labels) + 2)

    def loss(logs: np.ndarray) -> float:
        confidence = Calibration(*np.exp(logs)).apply(probabilities).max(axis=1).clip(1e-9, 1 - 1e-9)
        return float(-(targets * np.log(confidence) + (1 - targets) * np.log1p(-confidence)).mean())

    best = minimize(loss, np.log([1.0, 0.01]), method="L-BFGS-B", bounds=np.log([_POWERS, _FLOORS]))
    return Calibration(*(float(f"{value:.4g}") for value in np.exp(best.x)))


class ReliabilityBin(NamedTuple):
    confidence: float
    accuracy: float
    blocks: int


def reliability(probabilities: np.ndarray, labels: np.ndarray) -> list[ReliabilityBin]:
    """Blocks grouped by their confidence, in tenths."""
    confidence, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == labels
    bins = np.minimum(confidence * _BINS, _BINS - 1).astype(int)
    members = (bins == number for number in np.unique(bins))
    return [ReliabilityBin(float(confidence[m].mean()), float(right[m].mean()), int(m.sum())) for m in members]


def calibration_error(bins: list[ReliabilityBin]) -> float:
    """The mean gap between confidence and accuracy, weighted by blocks."""
    return sum(abs(one.confidence - one.accuracy) * one.blocks for one in bins) / sum(one.blocks for one in bins)
