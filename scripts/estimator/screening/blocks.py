"""Train the two perceptrons of the default features: one tells plants by a block alone, and one judges the cover."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch

from substrate_mapper.core.features.derived.context import finished_features, measured_names
from substrate_mapper.core.features.derived.cover import SECOND_INPUTS
from substrate_mapper.core.features.derived.planes import COVERAGE, MEANS
from substrate_mapper.core.features.derived.stone_size import INPUTS
from substrate_mapper.core.features.measure import measured_planes
from substrate_mapper.core.features.reading.for_maps import plant_inputs

from ..chance import between
from ..first.train_cover import allowed_covers, cover_loss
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
    parts = [
        (plant_inputs(planes)[:, known].T, allowed) for planes, known, allowed in _blocks(pictures, (*INPUTS, *MEANS))
    ]
    values, allowed = map(np.concatenate, zip(*parts))
    # Only blocks that are surely plants, or surely not.
    clear = (allowed[:, 1] == 0) | (allowed.sum(axis=1) == 1)
    loss = torch.nn.functional.binary_cross_entropy_with_logits
    fit_perceptron(values[clear], allowed[clear, 1:2], 1, loss, folder / "plants_2.npz")


def train_second_cover(pictures: Sequence[Frame], folder: Path) -> None:
    """The blocks are read by the weights in the plugin's own folder."""
    parts = [
        (finished_features(planes, SECOND_INPUTS)[:, known].T, allowed)
        for planes, known, allowed in _blocks(pictures, measured_names(SECOND_INPUTS))
    ]
    values, allowed = map(np.concatenate, zip(*parts))
    fit_perceptron(values, allowed, 3, cover_loss, folder / "cover_2.npz", 48, 12_000)


def _blocks(
    pictures: Sequence[Frame], names: Sequence[str]
) -> Iterator[tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]]:
    """For each view of a picture: its planes, which of its blocks are labelled, and the covers that those may have."""
    rng = np.random.default_rng(0)
    for rgb, zones in (picture for picture in pictures for _ in range(_CAMERAS)):
        side = round(between(rng, 24, 52))
        box = np.s_[: len(zones) // side * side, : zones.shape[1] // side * side]
        pixels = through_another_camera(rng, np.ascontiguousarray(rgb[box])).transpose(2, 0, 1).copy()
        measured, coverage = measured_planes(pixels, side, names, np.ones(pixels.shape[1:], bool))
        yield {**dict(zip(names, measured.transpose(2, 0, 1))), COVERAGE: coverage}, *allowed_covers(zones[box], side)
