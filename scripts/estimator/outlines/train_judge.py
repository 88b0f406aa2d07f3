"""Train the perceptron that `core.stones.outlining.judge` runs, on what the network proposes in whole scenes."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional

from substrate_mapper.core.features.shipped.shipped_network import ShippedNetwork
from substrate_mapper.core.gis.georeferencing.grid import Window
from substrate_mapper.core.stones.outlining.judge import GROWTH_UNIT, evidence
from substrate_mapper.core.stones.outlining.search import WEIGHTS_ID, as_candidates, search_picture
from substrate_mapper.core.stones.outlining.stars import Stars, overlaps

from ..chance import between
from ..networks import fit_perceptron
from .scenes import Scene
from .sheets import photographed

_LARGEST_SIDE = 768


def train_judge(scenes: Sequence[Scene], folder: Path) -> None:
    """The network in `folder` should not have seen these scenes."""
    rng = np.random.default_rng(0)
    network = ShippedNetwork(WEIGHTS_ID, folder)
    values, truth = map(np.concatenate, zip(*(_examples(rng, network, scene) for scene in scenes)))
    fit_perceptron(values, truth, 3, _loss, folder / "outlines.npz", width=64, steps=15_000)


def _examples(rng: np.random.Generator, network: ShippedNetwork, scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The evidence for each candidate; and how it compares with the truth, and its weight."""
    scale = rng.choice([between(rng, 0.25, 1), 1, between(rng, 1, 1.8)])
    side = min(int(min(scene.numbers.shape) * scale) // 16 * 16, _LARGEST_SIDE)
    part = np.s_[: round(side / scale), : round(side / scale)]
    rgb = cv2.resize(scene.rgb[part], (side, side), interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    numbers = cv2.resize(scene.numbers[part], (side, side), interpolation=cv2.INTER_NEAREST_EXACT)
    whole = Window(0, 0, side, side)
    rows = search_picture(network, photographed(rng, rgb), np.ones(whole.shape, bool), whole, [whole])
    candidates, levels = as_candidates(rows)
    # Large stones are few, but they decide the percentiles by area.
    weights = np.sqrt(candidates.stars.areas).clip(8, 120) / 20
    truth = np.column_stack([_best_matches(candidates.stars, numbers), weights]).astype(np.float32)
    return evidence(candidates, levels, overlaps(candidates.stars)), truth


def _best_matches(stars: Stars, numbers: np.ndarray) -> np.ndarray:
    """(n, 2), for the true stone that each star covers most: intersection over union, and the log of their ratio."""
    true_areas = np.bincount(numbers.ravel())
    found = np.zeros((len(stars.middles), 2))
    for place, (ring, area) in enumerate(zip(stars.rings, stars.areas)):
        left, top = np.floor(ring.min(axis=0)).astype(int).clip(0)
        right, bottom = np.ceil(ring.max(axis=0)).astype(int)
        under = numbers[top:bottom, left:right]
        # Drawn four times as fine, because OpenCV also fills the pixels that an outline only touches.
        fine = np.zeros(4 * np.array(under.shape), np.uint8)
        cv2.fillPoly(fine, [np.rint((ring - (left, top)) * 4 - 0.5).astype(np.int32)], 1)
        shared = np.bincount(under[fine[2::4, 2::4] > 0], minlength=2)[1:]
        if shared.any():
            true_area = true_areas[shared.argmax() + 1]
            found[place] = min(shared.max() / (area + true_area - shared.max()), 1), np.log(true_area / area) / 2
    return found


def _loss(said: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    overlap, growth, weight = truth.T
    is_stone = functional.binary_cross_entropy_with_logits(said[:, 0], (overlap > 0.5).float(), weight)
    fit = (said[:, 1].sigmoid() - overlap) ** 2
    size = (overlap > 0.5) * (GROWTH_UNIT * said[:, 2] - growth).abs()
    return is_stone + (weight * (8 * fit + 3 * size)).mean()
