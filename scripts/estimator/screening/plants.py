"""Train the perceptron that tells plants by a block alone, so that a map need not read them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch

from substrate_mapper.core.features.derived.planes import MEANS
from substrate_mapper.core.features.derived.stone_size import INPUTS
from substrate_mapper.core.features.pixels.compute import image_features
from substrate_mapper.core.features.reading.for_maps import plant_inputs

from ..chance import between
from ..first.train_cover import allowed_covers
from ..networks import fit_perceptron
from ..reaches import Frame
from .pictures import Painter, through_another_camera

_SMALL_A_REAL = 8
_CAMERAS = 2


def make_pictures(painter: Painter, count: int) -> list[Frame]:
    """`count` real ones, and small ones of beds, which keep a green bed from passing for plants."""
    real = [painter.real(painter.frames[number % len(painter.frames)]) for number in range(count)]
    return real + [painter.small(number) for number in range(_SMALL_A_REAL * count)]


def train_plants(pictures: Sequence[Frame], folder: Path) -> None:
    parts = [(plant_inputs(planes)[:, known].T, allowed) for planes, known, allowed in _blocks(pictures)]
    values, allowed = map(np.concatenate, zip(*parts))
    # Only blocks that are surely plants, or surely not.
    clear = (allowed[:, 1] == 0) | (allowed.sum(axis=1) == 1)
    loss = torch.nn.functional.binary_cross_entropy_with_logits
    fit_perceptron(values[clear], allowed[clear, 1:2], 1, loss, folder / "plants_2.npz")


def _blocks(pictures: Sequence[Frame]) -> Iterator[tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]]:
    """For each view of a picture: its planes, which of its blocks are labelled, and the covers that those may have."""
    rng = np.random.default_rng(0)
    names = (*INPUTS, *MEANS)
    for rgb, zones in (picture for picture in pictures for _ in range(_CAMERAS)):
        side = round(between(rng, 24, 52))
        box = np.s_[: len(zones) // side * side, : zones.shape[1] // side * side]
        pixels = through_another_camera(rng, np.ascontiguousarray(rgb[box])).transpose(2, 0, 1).copy()
        measured, _ = image_features(pixels, side, names)
        yield dict(zip(names, measured.transpose(2, 0, 1))), *allowed_covers(zones[box], side)
