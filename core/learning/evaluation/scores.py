"""Scores of held-out predictions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Scores:
    """A class that was never tested has NaN scores and does not count in the macro F1."""

    confusion: np.ndarray  # rows are the annotated class, columns the predicted

    @classmethod
    def of(cls, labels: np.ndarray, predicted: np.ndarray, classes: int) -> Scores:
        return cls(np.bincount(labels * classes + predicted, minlength=classes**2).reshape(classes, classes))

    @property
    def accuracy(self) -> float:
        return float(np.trace(self.confusion) / self.confusion.sum())

    @property
    def precision(self) -> np.ndarray:
        return self._right_over(self.confusion.sum(axis=0))

    @property
    def recall(self) -> np.ndarray:
        return self._right_over(self.confusion.sum(axis=1))

    @property
    def f1(self) -> np.ndarray:
        return 2 * self._right_over(self.confusion.sum(axis=0) + self.confusion.sum(axis=1))

    @property
    def macro_f1(self) -> float:
        return float(np.nanmean(self.f1))

    @property
    def weighted_f1(self) -> float:
        return float(np.average(np.nan_to_num(self.f1), weights=self.confusion.sum(axis=1)))

    @property
    def kappa(self) -> float:
        """Cohen's; NaN where both sides have only one class."""
        shares = self.confusion / self.confusion.sum()
        chance = float(shares.sum(axis=0) @ shares.sum(axis=1))
        return (self.accuracy - chance) / (1 - chance) if chance < 1 else np.nan

    @property
    def baseline(self) -> float:
        """The accuracy of always guessing the commonest class."""
        return float(self.confusion.sum(axis=1).max() / self.confusion.sum())

    @property
    def weakest(self) -> int:
        return int(np.nanargmin(self.f1))

    def record(self) -> dict[str, object]:
        """For JSON, which has no NaN."""
        by_class = {"precision": self.precision, "recall": self.recall, "f1": self.f1}
        return {
            "accuracy": self.accuracy,
            "macro_f1": self.macro_f1,
            **{name: [None if np.isnan(v) else v for v in values.tolist()] for name, values in by_class.items()},
            "confusion": self.confusion.tolist(),
        }

    def _right_over(self, totals: np.ndarray) -> np.ndarray:
        return np.where(self.confusion.sum(axis=1) > 0, np.diag(self.confusion) / np.maximum(totals, 1), np.nan)
