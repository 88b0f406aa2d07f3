"""Train the perceptron that `core.features.derived.stone_size` runs."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import nn

from substrate_mapper.core.features.derived.stone_size import INPUTS
from substrate_mapper.core.features.pixels.compute import image_features

from ..networks import fit_perceptron
from ..sheets import SIDE, percentiles_and_cover

_SIDES = (33, 50)
_AT_ONCE = 2000
# Under this ln D50 in pixels, or this share of stones, a bed is too fine.
_FINE_UNDER = 0.2
_FEW_STONES = 0.15


def train_stone_size(sheets: np.ndarray, chosen: np.ndarray, folder: Path) -> None:
    """On the `chosen` of the sheets."""
    rng = np.random.default_rng(0)
    parts = []
    for side in _SIDES:
        for start in range(0, len(chosen), _AT_ONCE):
            top, left = rng.integers(0, SIDE - side + 1, 2)
            patches = sheets[chosen[start : start + _AT_ONCE], :, top : top + side, left : left + side]
            column = patches[:, :3].transpose(1, 0, 2, 3).reshape(3, -1, side)
            (_, d50, _), stones, _ = percentiles_and_cover(patches[:, 3], side**2)
            parts.append(
                (image_features(column, side, INPUTS)[0][:, 0], d50, (d50 > _FINE_UNDER) & (stones >= _FEW_STONES))
            )
    values, sizes, sized = (np.concatenate(part).astype(np.float32) for part in zip(*parts))

    def loss(outputs: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
        size, too_fine = outputs.T
        true_size, readable = truth.T
        fine_loss = nn.functional.binary_cross_entropy_with_logits(too_fine, 1 - readable)
        return (readable * (size - true_size).abs()).mean() + 0.3 * fine_loss

    fit_perceptron(values, np.column_stack([sizes, sized]), 2, loss, folder / "stone_size.npz")
