"""A small perceptron for each neighbourhood, which learns a block map's classes from the colours under them."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

_BITS = 6  # of each channel, in a look-up table
_PIXELS_A_CLASS, _HIDDEN, _ITERATIONS = 600, 16, 60
# However sure the colour, it can overturn odds of only 500 to 1.
_LEAST_LOG = float(np.log(0.002))
LOG_STEP = _LEAST_LOG / 255  # what one unit of a table is worth


def table_index(rgb: np.ndarray) -> np.ndarray:
    red, green, blue = (rgb >> (8 - _BITS)).astype(np.int32)
    return (red << 2 * _BITS) | (green << _BITS) | blue


def _inputs(rgb: np.ndarray) -> np.ndarray:
    """Brightness and two colour contrasts, in logarithms, as (3, pixels) like the values."""
    red, green, blue = np.log(rgb.astype(np.float32) + 8)
    return np.array([(red + green + blue) / 3 - 4.6, 6 * (red - green), 4 * (blue - green)])


@cache
def _table_inputs() -> np.ndarray:
    step = 2 ** (8 - _BITS)
    return _inputs(np.indices((2**_BITS,) * 3).reshape(3, -1) * step + (step - 1) / 2)


@dataclass(frozen=True)
class ColourModel:
    codes: np.ndarray  # the classes that it saw
    layers: tuple[np.ndarray, ...]  # weights and biases, twice

    def log_chances(self, inputs: np.ndarray) -> np.ndarray:
        """(classes seen, pixels), as if all classes were equally common."""
        first, first_bias, second, second_bias = self.layers
        scores = second.T @ np.maximum(first.T @ inputs + first_bias[:, None], 0) + second_bias[:, None]
        scores = np.vstack([np.zeros_like(scores), scores]) if len(self.codes) == 2 else scores
        scores = np.maximum(scores - scores.max(axis=0), 2 * _LEAST_LOG)  # far smaller ones are slow to exponentiate
        return np.maximum(scores - np.log(np.exp(scores).sum(axis=0)), _LEAST_LOG)

    def table(self) -> dict[int, np.ndarray]:
        parts = np.split(_table_inputs(), 32, axis=1)  # each fits the processor's cache
        steps = np.hstack([np.rint(self.log_chances(part) / LOG_STEP).astype(np.uint8) for part in parts])
        return dict(zip(self.codes.tolist(), steps))


class LabelledColours(NamedTuple):
    rgb: np.ndarray  # (3, pixels)
    codes: np.ndarray  # the class of each one's block
    trust: np.ndarray  # highest deep inside a patch
    near: dict[int, np.ndarray]  # for each class, which pixels are near it


def fit_colours(pixels: LabelledColours, seed: list[int], duels: np.ndarray) -> ColourModel | None:
    """None where there are not two classes.

    Every class gives as many pixels, which keeps small ones alive. Of a's pixels that are `near` b, `duels[a, b]`
    gains those that look more like a, and the count of all. Further apart, the light alone could tell them apart.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    rgb, codes, trust, near = pixels
    seen, rng = np.unique(codes), np.random.default_rng(seed)
    if len(seen) < 2:
        return None
    members = [np.flatnonzero(codes == code) for code in seen]
    drawn = min(_PIXELS_A_CLASS, max(4 * _PIXELS_A_CLASS // len(seen), 200))
    rows = np.concatenate([rng.choice(own, drawn, p=trust[own] / trust[own].sum()) for own in members])
    # The table rounds colours, so training must not learn finer detail than that.
    inputs = _inputs(rgb[:, rows] + rng.uniform(-2, 2, (3, len(rows))))
    perceptron = MLPClassifier((_HIDDEN,), solver="lbfgs", alpha=1.0, max_iter=_ITERATIONS, random_state=seed[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        perceptron.fit(inputs.T.astype(np.float64, order="C"), codes[rows])
    layers = (array.astype(np.float32) for pair in zip(perceptron.coefs_, perceptron.intercepts_) for array in pair)
    model = ColourModel(seen, tuple(layers))

    for place, (code, own) in enumerate(zip(seen, members)):
        for rival_place, rival in enumerate(seen):
            beside = own[near[rival][own]]
            if rival != code and len(beside):
                tested = beside[:: len(beside) // _PIXELS_A_CLASS + 1]
                logs = model.log_chances(_inputs(rgb[:, tested]))
                won = np.average(logs[place] > logs[rival_place], weights=trust[tested])
                duels[code, rival] += (won * len(beside), len(beside))
    return model
