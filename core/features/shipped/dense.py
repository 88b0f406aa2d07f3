"""The dense layers of the shipped networks."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

FARTHEST = 4  # standard deviations; beyond them a perceptron only guesses


def dense_layers(values: np.ndarray, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """(samples, outputs) from (samples, inputs), through as many layers as `arrays` has.

        outputs = W1 relu(W0 x + b0) + b1, for two layers

    Two layers that double give 4 times a positive input, and 0 for a negative one:

    >>> arrays = {f"{kind}_{n}": one for n in (0, 1) for kind, one in (("weights", 2 * np.eye(1)), ("biases", 0))}
    >>> dense_layers(np.array([[1], [-1]]), arrays).tolist()
    [[4.0], [0.0]]
    """
    layer = 0
    while f"weights_{layer}" in arrays:
        active = np.maximum(values, 0) if layer else values
        # Not a matrix product, whose rounding depends on how many blocks come together.
        values = np.einsum("ni,oi->no", active, arrays[f"weights_{layer}"])
        values += arrays[f"biases_{layer}"]
        layer += 1
    return values


def perceive(planes: np.ndarray, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """(outputs, ...) from (inputs, ...) planes of features; NaN where any input is.

        x = (input - centre) / spread, held between -4 and 4, goes through the `dense_layers`

    Three layers that double give 8 times an input of 1, and no more than 32:

    >>> arrays = {"centre": 0, "spread": 1, **{f"weights_{n}": 2 * np.eye(1) for n in range(3)}}
    >>> arrays |= {f"biases_{n}": np.zeros(1) for n in range(3)}
    >>> perceive(np.array([[1, -1, 9, np.nan]]), arrays).tolist()
    [[8.0, 0.0, 32.0, nan]]
    """
    known = np.isfinite(planes).all(axis=0)
    standard = ((planes[:, known].T - arrays["centre"]) / arrays["spread"]).clip(-FARTHEST, FARTHEST)
    outputs = dense_layers(np.ascontiguousarray(standard, np.float32), arrays)
    found = np.full((outputs.shape[1], *known.shape), np.nan)
    found[:, known] = outputs.T
    return found
