"""Train the network that `core.features.reading.reader` runs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from substrate_mapper.core.features.reading import reader
from substrate_mapper.core.features.reading.patches import CHANNELS, FACTS, Prepared

from ..muon import fit_with_muon
from ..networks import convolution, dense_arrays, export
from ..river_parts import RealPart
from .batches import Batch, Pairs, next_batch, next_pairs
from .material import Material

_LAYERS = ((CHANNELS, 32, 3, 2), (32, 32, 1), (32, 48, 3, 2), (48, 48), (48, 96, 1))
# No picture can tell how far below these shares of its limit a D50 and any other percentile lie.
_LEAST_D50 = 0.55
_LEAST_SIZE = 0.3
# Whether a bed is too fine is an answer of its own. At full weight, such beds would pull down every doubtful size.
_UNRESOLVED_WEIGHT = 0.15
_SIZE_WEIGHT = 2
# Stones that cover less than the first share are strewn on a fine bed. Up to the second, either answer will do.
_FEW_STONES = 0.18
_ENOUGH_STONES = 0.3
# From this share of the steps on, the normalising layers are fixed, and the real pairs join in. Each batch is of one
# size of patch, so while those layers follow the batch, they hide how the network's answer depends on that size.
_SETTLED_FROM = 0.3
_PAIRS_EVERY = 3
_PAIRS_WEIGHT = 0.4


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        width = _LAYERS[-1][1]
        self.maps = nn.Sequential(*(part for layer in _LAYERS for part in convolution(*layer)))
        self.head = nn.Sequential(nn.Linear(width + FACTS, 96), nn.ReLU(), nn.Linear(96, len(reader.NAMES)))
        # Only for training: the truth at each place says much more than one answer a patch.
        self.local = nn.Conv2d(width, 3, 1)

    def forward(self, inputs: Prepared) -> tuple[Tensor, Tensor]:
        """(outputs, n), and the last maps."""
        planes, facts = map(torch.from_numpy, inputs)
        maps = self.maps(planes.contiguous(memory_format=torch.channels_last))
        weights = functional.adaptive_avg_pool2d(planes[:, 6:7], maps.shape[2:])
        means = (maps * weights).sum((2, 3)) / weights.sum((2, 3)).clamp(min=1e-6)
        return self.head(torch.cat([means, facts], 1)).T, maps


def train_reader(material: Material, chosen: np.ndarray, real: Sequence[RealPart], steps: int, folder: Path) -> None:
    """On the `chosen` sheets, and on `real` beds of unknown size."""
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = Network()
    count = itertools.count()

    def next_loss() -> Tensor:
        step = next(count)
        network.train(step < _SETTLED_FROM * steps)
        pairs = not network.training and step % _PAIRS_EVERY == 0
        disagreement = _disagreement(network, next_pairs(rng, real)) if pairs else 0
        return _loss(network, next_batch(rng, material, chosen)) + disagreement

    fit_with_muon(network, next_loss, steps)
    export(network.maps, CHANNELS, folder / "stones_2.onnx")
    np.savez(folder / "stones_2.npz", **dense_arrays(network.head))


def _sizes(outputs: Tensor) -> Tensor:
    """As `reader` decodes them."""
    steps = functional.softplus(outputs[reader.SIZES])
    middle = outputs[reader.D50 : reader.D50 + 1]
    below = steps[: reader.D50].flip(0).cumsum(0).flip(0)
    return torch.cat([middle - below, middle, middle + steps[reader.D50 + 1 :].cumsum(0)])


def _log_limit(blur: Tensor) -> Tensor:
    return torch.from_numpy(reader.finest_pixels(blur.numpy())).log()


def _surprise(error: Tensor, log_spread: Tensor) -> Tensor:
    """Of a Laplace distribution with that standard deviation, which a few wild errors do not rule."""
    return log_spread + math.sqrt(2) * error.detach().abs() / log_spread.exp()


def _loss(network: Network, batch: Batch) -> Tensor:
    outputs, maps = network(batch.inputs)
    true_sizes, stones, sand, covered, truths, planes = map(torch.from_numpy, batch[1:])
    blur, murky, knows_sizes, knows_cover = truths.T
    limit = _log_limit(blur.nan_to_num(1))
    knows_sizes = knows_sizes * (covered < 0.6)
    is_sand = stones < _FEW_STONES / 2

    least = limit + math.log(_LEAST_SIZE)
    wanted = torch.where(is_sand, least, true_sizes.T.clamp(min=least))
    wanted[reader.D50 :] = wanted[reader.D50 :].clamp(min=limit + math.log(_LEAST_D50))
    errors = _sizes(outputs) - wanted
    weights = knows_sizes * torch.where(wanted[reader.D50] > limit + math.log(_LEAST_D50), 1, _UNRESOLVED_WEIGHT)
    loss = _SIZE_WEIGHT * (weights * (2 * errors[reader.D50].abs() + errors.abs().mean(0))).mean()
    # An interval is only ever given with a size.
    three = [reader.D16, reader.D50, reader.D84]
    sized = knows_sizes * (stones >= _FEW_STONES) * ((errors + wanted)[three] > limit - 0.15)
    loss += 0.15 * (sized * _surprise(errors[three], outputs[reader.SPREADS])).mean()

    fine = torch.sigmoid((limit - wanted[reader.D50]) / 0.05).masked_fill(stones < _FEW_STONES, 1)
    clear = (stones < _FEW_STONES) | (stones >= _ENOUGH_STONES)
    loss += 0.7 * cross_entropy(outputs[reader.FINE], fine, knows_sizes * clear)
    loss += 0.5 * cross_entropy(outputs[reader.SAND], sand, knows_sizes * (wanted[reader.D50] > limit))
    loss += 0.8 * cross_entropy(outputs[reader.COVERED], covered, knows_cover)
    loss += 0.5 * cross_entropy(outputs[reader.MURKY], murky.nan_to_num(), murky.isfinite().float())

    # Under half a pixel, all pictures are alike: sharp.
    blur_error = outputs[reader.BLUR] - blur.nan_to_num(1).clamp(min=0.4).log()
    loss += (
        blur.isfinite() * (0.8 * blur_error.abs() + 0.1 * _surprise(blur_error, outputs[reader.BLUR_SPREAD]))
    ).mean()
    return loss + _local_loss(network.local(maps), planes, knows_sizes * (wanted[reader.D50] > limit), knows_cover)


def _local_loss(found: Tensor, planes: Tensor, sized: Tensor, knows_cover: Tensor) -> Tensor:
    real, hidden, stony, sizes = functional.adaptive_avg_pool2d(planes, found.shape[2:]).unbind(1)
    size, is_stony, is_hidden = found.unbind(1)
    sized = sized[:, None, None]
    shown = real.clamp(min=1e-6)
    loss = (sized * (size * stony - sizes).abs()).mean()
    loss += 0.3 * cross_entropy(is_stony, (stony / shown).clamp(max=1), real * sized)
    return loss + 0.3 * cross_entropy(is_hidden, (hidden / shown).clamp(max=1), real * knows_cover[:, None, None])


def _disagreement(network: Network, pairs: Pairs) -> Tensor:
    """Both copies give way. If only the coarser did, every real bed would drift towards "too fine"."""
    first, second = (network(inputs)[0] for inputs in (pairs.fine, pairs.coarse))
    blur = ((first[reader.BLUR].exp() ** 2 + pairs.added_variance).sqrt() / pairs.ratio).clamp(min=0.4)
    limit = _log_limit(blur.detach())
    size = first[reader.D50] - math.log(pairs.ratio)
    loss = (second[reader.D50] - size.clamp(min=limit + math.log(_LEAST_D50))).abs().mean()
    loss += 0.3 * (second[reader.BLUR] - blur.log()).abs().mean()
    # What the finer copy cannot resolve, the coarser cannot either.
    fine = torch.maximum(first[reader.FINE].sigmoid(), torch.sigmoid((limit - size) / 0.1)).detach()
    return _PAIRS_WEIGHT * (loss + 0.3 * cross_entropy(second[reader.FINE], fine))
