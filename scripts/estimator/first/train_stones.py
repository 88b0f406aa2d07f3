"""Train the network that `core.grainsize.built_in.first.stone_reader` runs."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from substrate_mapper.core.grainsize.built_in.first.stone_reader import normalised

from ..chance import along, noise
from ..networks import convolution, dense_arrays, export, fit, in_half_precision
from ..sheets import SAND, SIDE, log_sizes, percentiles_and_cover

_PATCH_SIDES = (20, 25, 33, 33, 40, 40, 50, 50, 62)
_PIXELS_A_STEP = 100_000
# A bed is too fine under this D50, in pixels. Beds of two pixels must be well clear of it.
_FINE_UNDER = 1.35
# And where stones cover less than the first share. Up to the second, either answer will do.
_FEW_STONES = 0.15
_ENOUGH_STONES = 0.25


class Stones(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        layers = ((3, 16, 4, 2), (16, 24, 3, 2), (24, 32), (32, 48, 3, 2), (48, 48), (48, 64, 1))
        self.maps = nn.Sequential(*(part for layer in layers for part in convolution(*layer)))
        self.head = nn.Sequential(nn.Linear(64 + 3, 96), nn.ReLU(), nn.Linear(96, 6))
        # Only for training: the size at each place says much more than one size a patch.
        self.local = nn.Conv2d(64, 2, 1)


def train_stones(sheets: np.ndarray, chosen: np.ndarray, steps: int, folder: Path) -> None:
    """On the `chosen` of the sheets."""
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = Stones()
    fit(network, lambda: _loss(network, *_batch(rng, sheets, chosen)), steps)
    export(network.maps, 3, folder / "stones.onnx")
    np.savez(folder / "stones.npz", **dense_arrays(network.head))


def _batch(rng: np.random.Generator, sheets: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Patches of one size, and which of their pixels are real: some are cut, as at a waterline."""
    side = int(rng.choice(_PATCH_SIDES))
    top, left = rng.integers(0, SIDE - side + 1, 2)
    patches = sheets[rng.choice(chosen, min(_PIXELS_A_STEP // side**2, 128)), :, top : top + side, left : left + side]
    patches = np.rot90(patches[..., :: rng.choice([-1, 1])], int(rng.integers(4)), (2, 3))
    real = np.ones((len(patches), side, side), bool)
    for place in range(len(patches) // 7):
        real[place] = cut_mask(rng, side)
    return np.ascontiguousarray(patches), real


def cut_mask(rng: np.random.Generator, side: int) -> np.ndarray:
    """What a straight edge, a corner or the cells of other zones leave of a patch."""
    kind = rng.integers(3)
    if kind == 0:
        return along(rng, (side, side)) < side * rng.uniform(-0.2, 0.4)
    if kind == 1:
        return np.outer(*(np.arange(side) < rng.integers(12, side + 1, (2, 1))))
    cells = int(rng.choice([4, 4, 8]))
    field = noise(rng, (cells, cells), cells / 2)
    places = np.arange(side) * cells // side
    return (field <= np.quantile(field, rng.uniform(0.35, 0.9)))[np.ix_(places, places)]


def _loss(network: Stones, patches: np.ndarray, real: np.ndarray) -> torch.Tensor:
    codes = patches[:, 3] * real
    (d16, d50, d84), stones, sand = map(torch.from_numpy, percentiles_and_cover(codes, real.sum(axis=(1, 2))))
    fine = (stones < _FEW_STONES) | (d50 < np.log(_FINE_UNDER))
    sized = ((stones >= _FEW_STONES) & (d50 > 0)).float()

    pixels, facts = map(torch.from_numpy, normalised(patches[:, :3], real))
    maps = in_half_precision(network.maps, pixels)
    stony = codes > SAND
    planes = torch.from_numpy(np.stack([real, stony, stony * log_sizes(codes)], axis=1, dtype=np.float32))
    weights, local_stones, local_sizes = functional.adaptive_avg_pool2d(planes, maps.shape[2:]).unbind(1)
    means = (maps * weights[:, None]).sum((2, 3)) / weights.sum((1, 2))[:, None]
    size, below, above, log_spread, too_fine, sandy = network.head(torch.cat([means, facts], 1)).T

    error = size - d50
    likelihood = log_spread + 0.5 * (error.detach() / log_spread.exp()) ** 2
    tails = (size - functional.softplus(below) - d16).abs() + (size + functional.softplus(above) - d84).abs()
    loss = (sized * (2 * error.abs() + 0.5 * tails + 0.1 * likelihood)).mean()
    clear = (fine | (stones >= _ENOUGH_STONES)).float()
    loss += 0.6 * functional.binary_cross_entropy_with_logits(too_fine, fine.float(), clear)
    loss += 0.5 * functional.binary_cross_entropy_with_logits(sandy, sand, sized)
    local_size, local_cover = network.local(maps).unbind(1)
    loss += (sized[:, None, None] * (local_size * local_stones - local_sizes).abs()).mean()
    shares = (local_stones / weights.clamp(min=1e-6)).clamp(max=1)
    return loss + 0.3 * functional.binary_cross_entropy_with_logits(local_cover, shares, weights * sized[:, None, None])
