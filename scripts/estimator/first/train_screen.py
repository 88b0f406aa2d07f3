"""Train the network that `core.grainsize.zoning.screening` runs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn

from substrate_mapper.core.grainsize.zoning.screening import INPUTS
from substrate_mapper.core.grainsize.zoning.zones import DEEP, DRY, SHALLOW

from ..chance import one_of
from ..networks import convolution, export, fit, in_half_precision
from ..reaches import WATER, Scene, made_up_scene, read_frames, read_sources, real_scene

_SIDE = 32
_REAL_CROPS = 32
_MADE_UP_CROPS = 16
# For each label of a scene, which of the four zones would be right.
ALLOWED = torch.tensor([[1, 1, 1, 1], *np.eye(4).tolist(), [0, 1, 1, 0], [0, 1, 1, 1]])


def make_scenes(data: Path, count: int, left_out: Sequence[str]) -> tuple[list[Scene], list[Scene]]:
    """`count` real ones, and six times as many made up. `left_out` names frames and sites."""
    rng = np.random.default_rng(0)
    frames = read_frames(data, left_out)
    sources = read_sources(rng, data, left_out)
    real = [real_scene(rng, frames[number % len(frames)], sources) for number in range(count)]
    return real, [made_up_scene(rng, frames, sources) for _ in range(6 * count)]


def train_screen(real: Sequence[Scene], made_up: Sequence[Scene], steps: int, folder: Path) -> None:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    layers = ((INPUTS, 32, 1), (32, 16, 1), (16, 16), (16, 16, 3, 1, 2), (16, 16, 3, 1, 4), (16, 16))
    network = nn.Sequential(*(part for layer in layers for part in convolution(*layer)), nn.Conv2d(16, 4, 1))

    def next_loss() -> torch.Tensor:
        crops = [_crop(rng, real) for _ in range(_REAL_CROPS)] + [_crop(rng, made_up) for _ in range(_MADE_UP_CROPS)]
        inputs, zones = (torch.from_numpy(np.array(part)) for part in zip(*crops))
        shares = in_half_precision(network, inputs.float()).softmax(1).permute(0, 2, 3, 1)
        return -((shares * ALLOWED[zones.long()]).sum(3) + 1e-4).log().mean()

    fit(network, next_loss, steps)
    export(network, INPUTS, folder / "screen.onnx")


def _crop(rng: np.random.Generator, scenes: Sequence[Scene]) -> Scene:
    """Turned any way, and sometimes cut, as at the edge of a mosaic. Most crops of only plants are skipped."""
    while True:
        inputs, zones = one_of(rng, scenes)
        top, left = (rng.integers(max(size - _SIDE, 0) + 1) for size in zones.shape)
        height, width = rng.integers(2, _SIDE, 2) if rng.random() < 0.15 else (_SIDE, _SIDE)
        box = np.s_[..., top : top + height, left : left + width]
        if np.isin(zones[box], (DRY, SHALLOW, DEEP, WATER)).mean() > 0.15 or rng.random() < 0.25:
            break
    crop = Scene(np.zeros((INPUTS, _SIDE, _SIDE), np.float16), np.zeros((_SIDE, _SIDE), np.uint8))
    height, width = zones[box].shape
    top = (_SIDE - height) // 2
    left = (_SIDE - width) // 2
    for target, source in zip(crop, (inputs, zones)):
        target[..., top : top + height, left : left + width] = source[box]
    turns = int(rng.integers(4))
    flip = rng.choice([-1, 1])
    return Scene(*(np.rot90(part[..., ::flip], turns, (-2, -1)) for part in crop))
