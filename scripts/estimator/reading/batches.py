"""Batches of patches cut from the sheets, with the right answer for each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from substrate_mapper.core.features.reading.patches import Prepared, prepared
from substrate_mapper.core.features.reading.reader import PERCENTS

from ..chance import one_of
from ..first.train_stones import cut_mask
from ..river_parts import RealPart
from ..sheets import SAND, SIDE, log_sizes
from .lens import PIXEL_VARIANCE, RESAMPLING_VARIANCES
from .material import Material
from .sheets import HIDDEN

_PATCH_SIDES = (*range(20, 65, 4), 24, 32, 32, 32, 40, 40, 48, 48, 48)
_PIXELS_A_STEP = 120_000
_CUT_SHARE = 0.12  # of the patches
_PAIRS = 10
# The sides of a patch of a real frame and of its resampled copy.
_PAIR_SIDES = ((56, 48), (56, 40), (48, 40), (48, 32), (56, 32), (40, 32), (40, 28), (32, 28))
_SHRINKING_VARIANCES = {**RESAMPLING_VARIANCES, cv2.INTER_AREA: 0}


class Batch(NamedTuple):
    inputs: Prepared
    sizes: np.ndarray  # (n, PERCENTS)
    stones: np.ndarray  # the share of the bed that they cover
    sand: np.ndarray
    covered: np.ndarray
    truths: np.ndarray
    planes: np.ndarray  # (n, 4, side / 2, side / 2): real, hidden, stony, and ln size where stony


def next_batch(rng: np.random.Generator, material: Material, chosen: np.ndarray) -> Batch:
    """Patches of one size, turned any way. Some are cut, as at a waterline."""
    side = int(rng.choice(_PATCH_SIDES))
    top, left = rng.integers(0, SIDE - side + 1, 2)
    places = rng.choice(chosen, min(_PIXELS_A_STEP // side**2, 128))
    patches = material.pixels[places, :, top : top + side, left : left + side]
    patches = np.rot90(patches[..., :: rng.choice([-1, 1])], int(rng.integers(4)), (2, 3))
    patches = np.ascontiguousarray(patches.swapaxes(0, 1))
    real = np.ones(patches.shape[1:], bool)
    for place in range(round(_CUT_SHARE * len(real))):
        real[place] = cut_mask(rng, side)

    real_cells = real[:, ::2, ::2]
    codes = patches[3, :, ::2, ::2] * real_cells
    areas = np.bincount((codes + 256 * np.arange(len(codes))[:, None, None]).ravel(), minlength=256 * len(codes))
    areas = areas.reshape(-1, 256).astype(np.float32)
    whole = real_cells.sum(axis=(1, 2), dtype=np.float32).clip(1)
    bed = (whole - areas[:, HIDDEN]).clip(1)
    finer = areas[:, SAND + 1 : HIDDEN].cumsum(axis=1)
    ranks = np.array([(finer < percent / 100 * finer[:, -1:]).sum(axis=1) for percent in PERCENTS]).T
    hidden = codes == HIDDEN
    stony = (codes > SAND) & ~hidden
    return Batch(
        inputs=prepared(patches[:3], real),
        sizes=log_sizes(ranks + SAND + 1),
        stones=finer[:, -1] / bed,
        sand=areas[:, SAND] / bed,
        covered=areas[:, HIDDEN] / whole,
        truths=material.truths[places],
        planes=np.stack([real_cells, hidden, stony, stony * log_sizes(codes)], axis=1, dtype=np.float32),
    )


class Pairs(NamedTuple):
    """The same real ground twice. Nobody knows its sizes, but both must give the same millimetres."""

    fine: Prepared
    coarse: Prepared
    ratio: float  # of their pixels
    added_variance: float  # of the blur that the resampling adds, in the finer pixels


def next_pairs(rng: np.random.Generator, parts: Sequence[RealPart]) -> Pairs:
    side, small = one_of(rng, _PAIR_SIDES)
    way = one_of(rng, list(_SHRINKING_VARIANCES))
    crops = []
    for _ in range(_PAIRS):
        rgb = one_of(rng, parts).rgb
        top, left = (rng.integers(length - side + 1) for length in rgb.shape[:2])
        crop = np.rot90(rgb[top : top + side, left : left + side, :], int(rng.integers(4)))
        crops.append(np.ascontiguousarray(crop))
    copies = [cv2.resize(crop, (small, small), interpolation=way) for crop in crops]
    fine, coarse = (prepared(np.array(some).transpose(3, 0, 1, 2).copy(), None) for some in (crops, copies))
    ratio = side / small
    added = (ratio**2 + 1) * PIXEL_VARIANCE if way == cv2.INTER_AREA else _SHRINKING_VARIANCES[way]
    return Pairs(fine, coarse, ratio, added)
