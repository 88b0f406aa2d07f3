"""How unlike the training blocks a block is."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..evaluation.folds import capped_rows
from ..learners.linear import checked_numbers
from ..samples.sample_table import Samples

MAX_EXAMPLES = 1500
_USUAL_PERCENTILE = 99
_ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Novelty:
    """The distance to the nearest training block, in standardised features.

    The unit is the distance that 99% of training blocks keep to a block of another polygon, so
    above 1 is stranger than almost anything that cross-validation tested.
    """

    examples: np.ndarray  # training blocks, less `centre`, over `spread`
    centre: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, samples: Samples, seed: int) -> Novelty:
        per_polygon = max(1, MAX_EXAMPLES // len(np.unique(samples.polygons)))
        rows = capped_rows(samples, per_polygon, seed)
        samples = samples.rows(np.random.default_rng(seed).permutation(rows)[:MAX_EXAMPLES])
        values = samples.values.astype(np.float64)
        centre, spread = values.mean(axis=0), values.std(axis=0)
        spread[spread < 1e-9] = 1
        examples = (values - centre) / spread
        distances = _distances(examples, examples)
        distances[samples.polygons[:, None] == samples.polygons] = np.inf
        unit = max(float(np.percentile(distances.min(axis=1), _USUAL_PERCENTILE)), 1e-3)
        return cls(examples / unit, centre, spread * unit)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int) -> Novelty:
        count = arrays["novelty_examples"].size // features
        shapes = {"examples": (count, features), "centre": (features,), "spread": (features,)}
        novelty = cls(*(checked_numbers(arrays, f"novelty_{name}", shape) for name, shape in shapes.items()))
        if not 0 < count <= MAX_EXAMPLES or novelty.spread.min() < 1e-30:
            raise ValueError("its example blocks are out of range")
        return novelty

    def arrays(self) -> dict[str, np.ndarray]:
        return {f"novelty_{name}": values for name, values in vars(self).items()}

    def standardised(self, samples: np.ndarray) -> np.ndarray:
        return (samples - self.centre) / self.spread

    def score(self, samples: np.ndarray) -> np.ndarray:
        scores = np.empty(len(samples))
        for start in range(0, len(samples), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            scores[rows] = _distances(self.standardised(samples[rows]), self.examples).min(axis=1)
        return scores.round(4)


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
