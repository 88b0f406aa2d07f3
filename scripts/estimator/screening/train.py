"""Train the two networks of the screening as one."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from substrate_mapper.core.grainsize.zoning import texture_screening as screen
from substrate_mapper.core.grainsize.zoning.screening import FLAT
from substrate_mapper.core.grainsize.zoning.zones import DEEP, DRY, SHALLOW

from ..chance import one_of
from ..first.train_screen import ALLOWED
from ..muon import fit_with_muon
from ..networks import convolution, export
from ..reaches import WATER, Frame
from .pictures import Painter, through_another_camera

_SIDE = 32  # cells
_CAMERAS = 3  # that see each real picture
_REAL_CROPS = 16
_MADE_UP_CROPS = 10
# Dead trees are rare, and each is a false bar. So many of the real crops are placed on something bright.
_BRIGHT_SHARE = 0.3


class Scene(NamedTuple):
    details: np.ndarray  # bytes, with two values across a cell
    planes: np.ndarray  # each cell's grey, then its plain inputs
    zones: np.ndarray
    bright: np.ndarray  # (n, 2) rows and columns of the cells that stand out


def scene_of(rng: np.random.Generator, picture: Frame) -> Scene:
    cell = screen.CELL_PIXELS
    turns = int(rng.integers(4))
    flip = rng.choice([-1, 1])
    rgb, zones = (np.rot90(part[:, ::flip], turns) for part in picture)
    height, width = (size // cell * cell for size in zones.shape)
    rgb = through_another_camera(rng, np.ascontiguousarray(rgb[:height, :width]))
    plain, details = screen.cell_details(rgb.transpose(2, 0, 1).copy(), np.ones((height, width), bool), cell)
    inputs = screen.plain_inputs(plain)
    zones = zones[cell // 2 : height : cell, cell // 2 : width : cell].copy()
    pale = (plain[:3].min(axis=0) > 0.85 * plain[1]) & (plain[1] > np.percentile(plain[1], 80))
    planes = np.concatenate([screen.greys(plain)[None], inputs]).astype(np.float16)
    return Scene(np.rint(details).clip(-127, 127).astype(np.int8), planes, zones, np.argwhere(pale & (zones > 0)))


def make_scenes(rng: np.random.Generator, painter: Painter, count: int) -> tuple[list[Scene], list[Scene]]:
    """Those of `count` real pictures, and of seven times as many small ones."""
    pictures = (painter.real(painter.frames[number % len(painter.frames)]) for number in range(count))
    real = [scene_of(rng, picture) for picture in pictures for _ in range(_CAMERAS)]
    small = (painter.small(number) for number in range(7 * count))
    return real, [scene_of(rng, picture) for picture in small for _ in range(2)]


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        # With no biases, twice the contrast gives twice the textures, so dividing by the grey takes out the exposure.
        self.textures = nn.Sequential(
            nn.Conv2d(screen.DETAILS, 24, 1, bias=False),
            nn.ReLU(),
            nn.Conv2d(24, 24, 2, 2, bias=False),
            nn.ReLU(),
            nn.Conv2d(24, screen.TEXTURES, 1, bias=False),
        )
        nn.init.uniform_(self.textures[-1].weight, 0, 0.3)
        inputs = screen.TEXTURES + screen.INPUTS
        layers = ((inputs, 32, 1), (32, 16, 1), (16, 16), (16, 16, 3, 1, 2), (16, 16, 3, 1, 4), (16, 16), (16, 16, 1))
        self.zones = nn.Sequential(*(part for layer in layers for part in convolution(*layer)), nn.Conv2d(16, 4, 1))

    def forward(self, details: Tensor, planes: Tensor) -> Tensor:
        textures = ((self.textures(details).abs() + FLAT) / planes[:, :1].clamp(min=1)).log() + 3
        return self.zones(torch.cat([textures * planes[:, -1:], planes[:, 1:]], 1))


def train_screen(real: Sequence[Scene], made_up: Sequence[Scene], steps: int, folder: Path) -> None:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    network = Network()

    def next_loss() -> Tensor:
        crops = [_crop(rng, real, _BRIGHT_SHARE) for _ in range(_REAL_CROPS)]
        crops += [_crop(rng, made_up, 0) for _ in range(_MADE_UP_CROPS)]
        details, planes, zones = (torch.from_numpy(np.array(part)) for part in zip(*crops))
        inputs = (part.contiguous(memory_format=torch.channels_last).float() for part in (details, planes))
        shares = network(*inputs).softmax(1).permute(0, 2, 3, 1)
        return -((shares * ALLOWED[zones.long()]).sum(3) + 1e-4).log().mean()

    fit_with_muon(network, next_loss, steps)
    export(network.textures, screen.DETAILS, folder / "cells_2.onnx")
    export(network.zones, screen.TEXTURES + screen.INPUTS, folder / "screen_2.onnx")


def _crop(rng: np.random.Generator, scenes: Sequence[Scene], bright_share: float) -> list[np.ndarray]:
    """Details, planes and zones. Some are cut, as at the edge of a mosaic. Most crops of only plants are skipped."""
    on_bright = rng.random() < bright_share
    while True:
        scene = one_of(rng, scenes)
        room = np.maximum(np.array(scene.zones.shape) - _SIDE, 0)
        corner = rng.integers(room + 1)
        if on_bright and len(scene.bright):
            corner = (scene.bright[rng.integers(len(scene.bright))] - rng.integers(8, _SIDE - 8, 2)).clip(0, room)
        size = rng.integers(2, _SIDE, 2) if rng.random() < 0.15 else np.full(2, _SIDE)
        size = np.minimum(size, scene.zones.shape)
        zones = scene.zones[_box(corner, size)]
        if on_bright or np.isin(zones, (DRY, SHALLOW, DEEP, WATER)).mean() > 0.15 or rng.random() < 0.3:
            break
    crop = []
    for source, scale in zip(scene[:3], (2, 1, 1)):
        target = np.zeros((*source.shape[:-2], scale * _SIDE, scale * _SIDE), source.dtype)
        target[_box((_SIDE - size) // 2 * scale, size * scale)] = source[_box(corner * scale, size * scale)]
        crop.append(target)
    return crop


def _box(corner: np.ndarray, size: np.ndarray) -> Any:
    top, left = corner
    return np.s_[..., top : top + size[0], left : left + size[1]]
