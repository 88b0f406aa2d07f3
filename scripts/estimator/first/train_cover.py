"""Train the perceptron that `core.features.derived.cover` describes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from substrate_mapper.core.features.derived.context import finished_features, measured_names
from substrate_mapper.core.features.derived.cover import INPUTS
from substrate_mapper.core.features.derived.planes import COVERAGE
from substrate_mapper.core.features.pixels.compute import block_shares, image_features
from substrate_mapper.core.grainsize.zoning.zones import DRY, VEGETATION

from ..chance import between
from ..networks import fit_perceptron
from ..reaches import NOT_DRY, WATERS, read_frames, read_sources, real_picture

# Which of dry bed, vegetation and water would be right, for each kind of block.
_KINDS = {(DRY,): (1, 0, 0), (VEGETATION,): (0, 1, 0), WATERS: (0, 0, 1), (VEGETATION, *WATERS, NOT_DRY): (0, 1, 1)}


class Blocks(NamedTuple):
    values: np.ndarray
    allowed: np.ndarray
    frames: np.ndarray  # each one's place among the training frames


def make_blocks(data: Path, pictures: int, seed: int = 0) -> Blocks:
    rng = np.random.default_rng(seed)
    parts = []
    names = measured_names(INPUTS)
    frames = read_frames(data, ())
    sources = read_sources(rng, data, ())
    for number in range(pictures):
        rgb, zones, scale = real_picture(rng, frames[number % len(frames)], sources)
        side = round(scale * between(rng, 28, 52))
        box = np.s_[: len(zones) // side * side, : zones.shape[1] // side * side]
        # Another white balance and saturation.
        grey = rgb[box].mean(axis=2, keepdims=True, dtype=np.float32)
        rgb = (grey + (rgb[box] - grey) * between(rng, 0.8, 1.25)) * np.exp(rng.normal(0, 0.02, 3)).astype(np.float32)
        measured, coverage = image_features(rgb.round().clip(0, 255).astype(np.uint8).transpose(2, 0, 1), side, names)
        values = finished_features({**dict(zip(names, measured.transpose(2, 0, 1))), COVERAGE: coverage}, INPUTS)
        known, allowed = allowed_covers(zones[box], side)
        parts.append((values[:, known].T, allowed, np.full(len(allowed), number % len(frames))))
    return Blocks(*map(np.concatenate, zip(*parts)))


def allowed_covers(zones: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Which blocks are mostly of one kind, and for each of those, which covers would be right."""
    kinds = np.array([block_shares(np.isin(zones, own), side) > 0.5 for own in _KINDS])
    known = kinds.max(axis=0)
    return known, np.array(list(_KINDS.values()), np.float32)[kinds.argmax(axis=0)[known]]


def cover_loss(scores: torch.Tensor, allowed: torch.Tensor) -> torch.Tensor:
    return -((scores.softmax(1) * allowed).sum(1) + 1e-4).log().mean()


def train_cover(blocks: Blocks, folder: Path, left_out: Sequence[int] = ()) -> None:
    known = ~np.isin(blocks.frames, left_out)
    fit_perceptron(blocks.values[known], blocks.allowed[known], 3, cover_loss, folder / "cover.npz")
