"""Train the U-Net that `core.stones.outlining.stone_maps` runs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from substrate_mapper.core.stones.outlining.stone_maps import StoneMaps, evenly_lit

from ..chance import one_of
from ..muon import fit_with_muon
from ..networks import convolution, export, in_half_precision
from .sheets import STEPS

# From the finest stage to the coarsest: its channels, and its layers on the way down.
_STAGES = ((16, 1), (48, 2), (64, 2), (96, 3))
_LAST_WIDTH = 32
_SHEETS_A_STEP = 8
# A stone's middle is out of sight beyond this value of the size map, which is about 100 pixels.
_LARGEST_PULLED = 2


class Outliner(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        widths = [width for width, _ in _STAGES]
        self.down = nn.ModuleList(
            nn.Sequential(
                *convolution(before, width, 4 if before == 3 else 3, 2),
                *(part for _ in range(layers) for part in convolution(width, width)),
            )
            for before, (width, layers) in zip([3, *widths], _STAGES)
        )
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in zip(widths, widths[1:]))
        self.up = nn.ModuleList(nn.Sequential(*convolution(width, max(width, _LAST_WIDTH))) for width in widths[:-1])
        self.head = nn.Conv2d(_LAST_WIDTH, 4 * len(StoneMaps._fields), 1)

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        stages = []
        for down in self.down:
            maps = down(maps)
            stages.append(maps)
        for stage, narrow, up in reversed(list(zip(stages, self.narrow, self.up))):
            maps = up(stage + functional.interpolate(narrow(maps), scale_factor=2.0))
        return self.head(maps)


def train_network(sheets: Sequence[np.ndarray], steps: int, folder: Path) -> None:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = Outliner()
    fit_with_muon(network, lambda: _loss(network, *_batch(rng, sheets)), steps)
    export(network, 3, folder / "outlines.onnx")


def _batch(rng: np.random.Generator, every_sheet: Sequence[np.ndarray]) -> tuple[torch.Tensor, torch.Tensor]:
    """The inputs and the answers of a few sheets, mirrored by chance and in another contrast."""
    sheets = np.stack([one_of(rng, every_sheet) for _ in range(_SHEETS_A_STEP)])
    pixels = np.stack([evenly_lit(np.ascontiguousarray(one[:3].transpose(1, 2, 0)), one[3] > 0) for one in sheets])
    pixels *= np.exp(rng.normal(0, 0.2, (len(sheets), 1, 1, 1))).astype(np.float32)
    inputs = torch.from_numpy(pixels)
    answers = (torch.from_numpy(sheets[:, 4:]).float() - 128) / STEPS
    pull_x, pull_y = map(StoneMaps._fields.index, ("pull_x", "pull_y"))
    for axis, pull in ((3, pull_x), (2, pull_y)):
        if rng.random() < 0.5:
            inputs = inputs.flip(axis)
            answers = answers.flip(axis)
            answers[:, pull] *= -1
    if rng.random() < 0.5:
        inputs = inputs.transpose(2, 3)
        answers = answers.transpose(2, 3).contiguous()
        answers[:, [pull_x, pull_y]] = answers[:, [pull_y, pull_x]]
    return inputs, answers


def _loss(network: Outliner, inputs: torch.Tensor, answers: torch.Tensor) -> torch.Tensor:
    said = StoneMaps(*functional.pixel_shuffle(in_half_precision(network, inputs), 2).contiguous().unbind(1))
    *maps, weight = answers.unbind(1)
    wanted = StoneMaps(*maps)
    in_sight = wanted.size < _LARGEST_PULLED
    pull = (said.pull_x - wanted.pull_x) ** 2 + (said.pull_y - wanted.pull_y) ** 2
    losses = (
        functional.binary_cross_entropy_with_logits(said.stone, wanted.stone, reduction="none")
        + functional.binary_cross_entropy_with_logits(said.edge, wanted.edge, reduction="none")
        + in_sight * (4 * (said.depth - wanted.depth) ** 2 + 2 * pull)
        + 0.3 * wanted.stone * functional.smooth_l1_loss(said.size, wanted.size, reduction="none", beta=0.3)
    )
    return (weight * losses).mean()
