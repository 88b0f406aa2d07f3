"""Multinomial logistic regression, kept as a matrix."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from ...running.progress import SILENT, Progress
from .predictor import WeightedRows

# The score of a class that a fold never saw.
ABSENT = -1e6
LARGEST = 1e30
_USUAL_CURVATURE = 0.03  # p (1 - p) of a training block; it only affects the number of steps
_STOPPING = {"maxiter": 500, "gtol": 1e-3, "ftol": 1e-9}


class Linear:
    kind = "linear"

    def __init__(self, weights: np.ndarray, bias: np.ndarray) -> None:
        self._weights = weights
        self._bias = bias

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int, classes: int) -> Linear:
        return cls(checked_numbers(arrays, "weights", (features, classes)), checked_numbers(arrays, "bias", (classes,)))

    def arrays(self) -> dict[str, np.ndarray]:
        return {"weights": self._weights, "bias": self._bias}

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        scores = np.tile(self._bias[:, None], len(samples))
        # Not a matrix product, whose rounding depends on how many samples come together.
        for column, weights in zip(np.asarray(samples, np.float32).T, self._weights):
            scores += weights[:, None] * column.astype(np.float64)
        return softmax(np.ascontiguousarray(scores.T), axis=1)


def checked_numbers(arrays: Mapping[str, np.ndarray], name: str, shape: tuple[int, ...]) -> np.ndarray:
    values = arrays[name]
    if values.shape != shape or values.dtype != "f8" or not (np.abs(values) < LARGEST).all():
        raise ValueError(f"'{name}' does not fit its features and classes")
    return values


def score_columns(seen: np.ndarray) -> np.ndarray:
    """The classes that scikit-learn's scores stand for. Of two it scores only the second, against 0."""
    return seen[1:] if len(seen) == 2 else seen


def fit_linear(rows: WeightedRows, progress: Progress, stretch: np.ndarray | None = None) -> Linear:
    """L2-penalised (C = 1) on standardised features, each times its `stretch`: the more, the less it is penalised.

    This is the model of scikit-learn's LogisticRegression. It is solved here on uncorrelated mixtures of the features,
    which takes a fraction of the steps, and it can be cancelled at each.
    """
    values, labels, weights, classes = rows
    centre = values.mean(axis=0, dtype=np.float64)
    spread = values.std(axis=0, dtype=np.float64)
    spread[spread < 1e-12] = 1
    spread /= 1 if stretch is None else stretch
    inputs = np.vstack([((values - centre) / spread).T, np.ones(len(labels))])
    penalty = np.diag(np.append(np.ones(len(centre)), 0))
    mixing = np.linalg.inv(np.linalg.cholesky(_USUAL_CURVATURE * (inputs * weights) @ inputs.T + penalty))
    inputs = mixing @ inputs
    penalty = mixing @ penalty @ mixing.T
    seen = np.unique(labels)
    columns = score_columns(seen)
    truth = labels == seen[:, None]

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        progress.check()
        matrix = flat.reshape(len(columns), -1)
        scores = np.zeros(truth.shape)
        scores[-len(columns) :] = matrix @ inputs
        scores -= scores.max(axis=0)
        odds = np.exp(scores)
        total = odds.sum(axis=0)
        pull = matrix @ penalty
        errors = ((odds / total - truth) * weights)[-len(columns) :]
        value = (weights * (np.log(total) - (scores * truth).sum(axis=0))).sum() + (pull * matrix).sum() / 2
        return value, (errors @ inputs.T + pull).ravel()

    best = minimize(loss, np.zeros(len(columns) * len(inputs)), jac=True, method="L-BFGS-B", options=_STOPPING)
    solved = best.x.reshape(len(columns), -1) @ mixing
    matrix = np.zeros((values.shape[1], classes))
    bias = np.full(classes, ABSENT)
    bias[seen] = 0
    matrix[:, columns] = solved[:, :-1].T / spread[:, None]
    bias[columns] = solved[:, -1] - centre @ matrix[:, columns]
    return Linear(matrix, bias)
