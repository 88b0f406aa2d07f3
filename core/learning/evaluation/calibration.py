"""Make probabilities mean what they say, without changing which class wins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

_POWERS = (0.2, 8.0)
_FLOORS = (1e-4, 1.0)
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
        """q_k = (p_k + floor)^power / sum_j (p_j + floor)^power, for each row. This form is the project's own.

        With a floor of 0.1 and a power of 2, 0.7 and 0.3 become 0.64 and 0.16, over their sum of 0.8. Certainty
        becomes 1.21 and 0.01 over 1.22, and a tie stays a tie.

        >>> Calibration(power=2, floor=0.1).apply(np.array([[0.7, 0.3], [1, 0], [0.5, 0.5]])).round(3).tolist()
        [[0.8, 0.2], [0.992, 0.008], [0.5, 0.5]]
        """
        scaled = (probabilities + self.floor) ** self.power
        return scaled / scaled.sum(axis=1, keepdims=True)


def fit_calibration(probabilities: np.ndarray, labels: np.ndarray) -> Calibration:
    """The calibration under which held-out blocks' confidence best predicts whether they are right.

    As in Platt scaling the targets stop short of 0 and 1, so a faultless test does not claim certainty.

        t = (n + 1) / (n + 2) for each of the n blocks that is right, and 1 / (n + 2) for each that is wrong
        loss = -mean(t ln(c) + (1 - t) ln(1 - c)), where c is the block's highest calibrated probability

    These targets are the project's own. The power is sought from 0.2 to 8, and the floor from 0.0001 to 1.

    Where all blocks have the same probabilities, the best c is the mean target. For 6 right of 8 that is
    (6 x 0.9 + 2 x 0.1) / 8 = 0.7. For 8 of 8 it is 0.9, and for one of one it is 2/3.

    >>> for labels in ([0] * 6 + [1] * 2, [0] * 8, [0]):
    ...     said = np.tile([0.8, 0.2], (len(labels), 1))
    ...     print(round(float(fit_calibration(said, np.array(labels)).apply(said).max()), 2))
    0.7
    0.9
    0.67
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
    """Blocks grouped by their confidence, in tenths.

    A block's confidence c is its highest probability, and its bin is min(floor(10 c), 9). Each bin that has blocks
    gives their mean c, the share that are right, and their number. Here 0.62 and 0.68 share a bin, with a mean of
    0.65 and one right of two. A confidence of 1 falls in the last bin, here alone.

    >>> bins = reliability(np.array([[0.62, 0.38], [0.68, 0.32], [0, 1]]), np.array([0, 1, 1]))
    >>> [(round(one.confidence, 3), one.accuracy, one.blocks) for one in bins]
    [(0.65, 0.5, 2), (1.0, 1.0, 1)]
    """
    confidence = probabilities.max(axis=1)
    right = probabilities.argmax(axis=1) == labels
    bins = np.minimum(confidence * _BINS, _BINS - 1).astype(int)
    members = (bins == number for number in np.unique(bins))
    return [ReliabilityBin(float(confidence[m].mean()), float(right[m].mean()), int(m.sum())) for m in members]


def calibration_error(bins: list[ReliabilityBin]) -> float:
    """The mean gap between confidence and accuracy, weighted by blocks.

        error = sum(blocks x |confidence - accuracy|) / sum(blocks), over the bins

    This is usually called the expected calibration error. Here it is (2 x 0.15 + 1 x 0) / 3. With one block it is
    that block's own gap.

    >>> round(calibration_error([ReliabilityBin(0.65, 0.5, 2), ReliabilityBin(1.0, 1.0, 1)]), 3)
    0.1
    >>> calibration_error([ReliabilityBin(0.75, 0.0, 1)])
    0.75
    """
    return sum(abs(one.confidence - one.accuracy) * one.blocks for one in bins) / sum(one.blocks for one in bins)
