"""A small perceptron for each neighbourhood, which learns a block map's classes from the colours under them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

_BITS = 6  # of each channel, in a look-up table
_PIXELS_A_CLASS = 600
_HIDDEN = 16
_ITERATIONS = 60
# However sure the colour, it can overturn odds of only 500 to 1.
_LEAST_LOG = float(np.log(0.002))
LOG_STEP = _LEAST_LOG / 255  # what one unit of a table is worth


def table_index(rgb: np.ndarray) -> np.ndarray:
    red, green, blue = rgb >> (8 - _BITS)
    index = (red.astype(np.uint16) << _BITS | green).astype(np.intp)
    index <<= _BITS
    index |= blue
    return index


def _inputs(rgb: np.ndarray) -> np.ndarray:
    """Brightness and two colour contrasts, in logarithms, as (3, pixels) like the values."""
    red, green, blue = np.log(rgb.astype(np.float32) + 8)
    return np.array([(red + green + blue) / 3 - 4.6, 6 * (red - green), 4 * (blue - green)])


@cache
def _table_inputs() -> np.ndarray:
    step = 2 ** (8 - _BITS)
    return _inputs(np.indices((2**_BITS,) * 3).reshape(3, -1) * step + (step - 1) / 2)


class ColourTable:
    """A perceptron's log chance of each class for every colour, in steps of `LOG_STEP`."""

    def __init__(self, steps: dict[int, np.ndarray]) -> None:
        self._steps = steps
        self._leads: dict[tuple[int, int], np.ndarray] = {}

    def lead(self, code: int, rival: int) -> np.ndarray:
        """A class's steps less those of another."""
        if (code, rival) not in self._leads:
            if len(self._leads) >= len(self._steps):
                self._leads.clear()
            # A perceptron that never met a class has no view of it.
            unseen = np.full(2 ** (3 * _BITS), round(-math.log(len(self._steps)) / LOG_STEP), np.uint8)
            self._leads[code, rival] = self._steps.get(code, unseen).astype(np.int16) - self._steps.get(rival, unseen)
        return self._leads[code, rival]


@dataclass(frozen=True)
class ColourModel:
    codes: np.ndarray  # the classes that it saw
    layers: tuple[np.ndarray, ...]  # weights and biases, twice

    def log_chances(self, inputs: np.ndarray) -> np.ndarray:
        """(classes seen, pixels), as if all classes were equally common."""
        return np.maximum(_forward(self.layers, inputs)[1], _LEAST_LOG)

    def table(self) -> ColourTable:
        parts = np.split(_table_inputs(), 64, axis=1)  # each fits the processor's cache
        steps = np.hstack([np.rint(self.log_chances(part) / LOG_STEP).astype(np.uint8) for part in parts])
        return ColourTable(dict(zip(self.codes.tolist(), steps)))


def _forward(layers: Sequence[np.ndarray], inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hidden layer and the log chances, each with one pixel a column."""
    first, first_bias, second, second_bias = layers
    hidden = first @ inputs
    hidden += first_bias
    hidden *= hidden > 0
    scores = second @ hidden + second_bias
    scores -= scores.max(axis=0)
    scores.clip(2 * _LEAST_LOG, None, out=scores)  # far smaller ones are slow to exponentiate
    return hidden, scores - np.log(np.exp(scores).sum(axis=0))


def fit_layers(inputs: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Least cross-entropy plus half the squared weights, for (3, pixels) inputs and (classes, pixels) truths.

    That is scikit-learn's MLPClassifier with alpha=1, which at this size spends five times as long on overheads.
    """
    shapes = ((_HIDDEN, len(inputs)), (_HIDDEN, 1), (len(truth), _HIDDEN), (len(truth), 1))
    ends = np.cumsum([rows * columns for rows, columns in shapes])
    pixels = inputs.shape[1]

    def unpacked(flat: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(map(np.reshape, np.split(flat.astype(np.float32), ends[:-1]), shapes))

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        layers = unpacked(flat)
        first, _, second, _ = layers
        hidden, logs = _forward(layers, inputs)
        errors = np.exp(logs) - truth
        back = (second.T @ errors) * (hidden > 0)
        slopes = (back @ inputs.T + first, back.sum(axis=1), errors @ hidden.T + second, errors.sum(axis=1))
        value = ((first**2).sum() + (second**2).sum()) / 2 - (logs * truth).sum(dtype=np.float64)
        return value / pixels, np.concatenate([slope.ravel() for slope in slopes]).astype(np.float64) / pixels

    start = rng.uniform(-1, 1, ends[-1]) * math.sqrt(6 / (_HIDDEN + len(inputs)))  # Glorot's rule
    return unpacked(minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}).x)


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
    rgb, codes, trust, near = pixels
    seen = np.flatnonzero(np.bincount(codes))
    rng = np.random.default_rng(seed)
    if len(seen) < 2:
        return None
    members = [np.flatnonzero(codes == code) for code in seen]
    drawn = min(_PIXELS_A_CLASS, max(4 * _PIXELS_A_CLASS // len(seen), 200))
    rows = np.concatenate([rng.choice(own, drawn, p=trust[own] / trust[own].sum()) for own in members])
    # The table rounds colours, so training must not learn finer detail than that.
    inputs = _inputs(rgb[:, rows] + rng.uniform(-2, 2, (3, len(rows))))
    model = ColourModel(seen, fit_layers(inputs, (codes[rows] == seen[:, None]).astype(np.float32), rng))

    for place, (code, own) in enumerate(zip(seen, members)):
        for rival_place, rival in enumerate(seen.tolist()):
            beside = own[near[rival][own]]
            if rival != code and len(beside):
                tested = beside[:: len(beside) // _PIXELS_A_CLASS + 1]
                logs = model.log_chances(_inputs(rgb[:, tested]))
                won = np.average(logs[place] > logs[rival_place], weights=trust[tested])
                duels[code, rival] += (won * len(beside), len(beside))
    return model
