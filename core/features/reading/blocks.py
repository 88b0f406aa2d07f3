"""The reading of blocks of any number of pixels.

The network reads patches of at most `LARGEST_PATCH`. A larger block is first read shrunk to one patch, and then at
twice the detail, in four times as many patches, until its stones are large enough to be sure of or there is no more
detail to be had.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from .curves import percentiles_of, shares_finer, sieves_between
from .reader import (
    BLUR,
    BLUR_SPREAD,
    COVERED,
    D50,
    FINE,
    LARGEST_PATCH,
    NAMES,
    PERCENTS,
    SAND,
    SIZES,
    SPREADS,
    Reader,
)

SMALLEST_BLOCK = 20  # pixels across
FEWEST_PIXELS = 140  # of a patch that is read
_PATCH_STEP = 4  # a patch's side is a multiple of this, and the block's rim is left out to make it so
# These three are in pixels of the shrunk block.
_LIKELY = math.log(4.5)  # from this size on a reading stands, if one with more detail agrees with it
_PLAIN = math.log(12)  # from this size on it stands in any case
_SOFT = math.log(1.3)  # from this blur on, more pixels show no more
_SURE_OF_BLUR = 0.25  # its standard deviation
_AGREEMENT = math.log(1.6)  # the most by which two readings that agree may differ
_SHARED_ERROR = 0.5  # of the variance: what the patches of one block have in common
_NO_IDEA = 10.0  # the standard deviation of a blur that could not be measured


def read_blocks(reader: Reader, blocks: np.ndarray, real: np.ndarray, in_full: bool = True) -> np.ndarray:
    """(`NAMES`, n) for (3, n, side, side) bytes, of which (n, side, side) are `real`. NaN where too few are.

    Unless `in_full`, only the middle of a large block is read in more detail, and its blur is not measured anew.
    """
    halvings = max(math.ceil(math.log2(real.shape[1] / LARGEST_PATCH)), 0)
    patch = (real.shape[1] >> halvings) // _PATCH_STEP * _PATCH_STEP
    blocks, real = (_middle(planes, patch << halvings) for planes in (blocks, real))
    found = _read_shrunk(reader, blocks, real, patch, halvings)
    # Plants and wood are known by their whole shape, and a leaf from close by is like a pebble.
    covered = found[COVERED].copy()
    levels = np.full(len(real), halvings)
    unsure = np.flatnonzero(covered < 0.9)
    for level in range(halvings, 0, -1):
        coarse = found[:, unsure]
        seen = np.where(coarse[FINE] < 0.3, coarse[D50] - level * math.log(2), -np.inf)
        goes_on = (seen < _PLAIN) & ~_is_soft(coarse, level)
        unsure, coarse, seen = (values[..., goes_on] for values in (unsure, coarse, seen))
        if not len(unsure):
            break
        side = patch << (halvings if in_full else level - 1)
        finer = _read_shrunk(reader, _middle(blocks, side)[:, unsure], _middle(real, side)[unsure], patch, level - 1)
        finer = np.where(np.isnan(finer[D50]), coarse, finer)
        agreed = (seen >= _LIKELY) & (finer[FINE] < 0.5) & (np.abs(finer[D50] - coarse[D50]) < _AGREEMENT)
        # A soft copy shows no more than the last one did, and in smaller patches.
        adds_nothing = _is_soft(finer, level - 1)
        found[:BLUR, unsure] = np.select([adds_nothing, agreed], [coarse, (coarse + finer) / 2], finer)[:BLUR]
        found[BLUR:, unsure] = finer[BLUR:]
        levels[unsure] = level - 1
        unsure = unsure[~agreed & ~adds_nothing]
    found[COVERED] = covered
    # A shrunk copy that is sharp says nothing of how sharp the picture itself is.
    unmeasured = np.flatnonzero((levels > 0) & np.isfinite(covered) & ~_is_soft(found, levels) & in_full)
    if len(unmeasured):
        probe = _read_shrunk(reader, _middle(blocks, patch)[:, unmeasured], _middle(real, patch)[unmeasured], patch, 0)
        found[BLUR, unmeasured] = np.nan_to_num(probe[BLUR])
        found[BLUR_SPREAD, unmeasured] = np.nan_to_num(probe[BLUR_SPREAD], nan=_NO_IDEA)
    return found


def _is_soft(readings: np.ndarray, level: np.ndarray | int) -> np.ndarray:
    return (readings[BLUR] - level * math.log(2) > _SOFT) & (readings[BLUR_SPREAD] < _SURE_OF_BLUR)


def _middle(planes: np.ndarray, side: int) -> np.ndarray:
    start = (planes.shape[-1] - side) // 2
    return planes[..., start : start + side, start : start + side]


def _read_shrunk(reader: Reader, blocks: np.ndarray, real: np.ndarray, patch: int, level: int) -> np.ndarray:
    """The blocks halved `level` times and cut into patches. Sizes and blur are in the blocks' own pixels."""
    count = len(real)
    side = real.shape[1] >> level
    across = side // patch
    if level:
        blocks = _shrunk(blocks, side)
        real = _shrunk(real * np.uint8(255), side) == 255
    patches = blocks.reshape(3, count, across, patch, across, patch).swapaxes(3, 4).reshape(3, -1, patch, patch)
    real = real.reshape(count, across, patch, across, patch).swapaxes(2, 3).reshape(-1, patch, patch)
    areas = np.full(len(real), patch**2) if real.all() else np.count_nonzero(real, axis=(1, 2))
    areas *= areas >= FEWEST_PIXELS
    parts = np.full((len(NAMES), len(areas)), np.nan)
    if areas.any():
        chosen = slice(None) if areas.all() else areas > 0
        parts[:, chosen] = reader.read(patches[:, chosen], real[chosen])
    if across > 1:
        parts = joined(parts.reshape(len(NAMES), count, -1), areas.reshape(count, -1))
    parts[SIZES] += level * math.log(2)
    parts[BLUR] += level * math.log(2)
    return parts


def _shrunk(planes: np.ndarray, side: int) -> np.ndarray:
    rows = np.ascontiguousarray(planes).reshape(-1, planes.shape[-1])
    size = (side, len(rows) // planes.shape[-1] * side)
    return cv2.resize(rows, size, interpolation=cv2.INTER_AREA).reshape(*planes.shape[:-2], side, side)


def joined(parts: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """One reading for each row of (`NAMES`, rows, patches). Their curves are pooled by the area of their stones.

    A patch that is too fine to size counts as sand between the stones of the others.
    """
    is_read = areas.any(axis=1)
    areas = areas / areas.sum(axis=1, keepdims=True).clip(1)
    parts = np.where(areas > 0, parts, 1)
    found = (areas * parts).sum(axis=2)
    stony = (1 - parts[FINE]) * (1 - parts[SAND])
    weights = areas * (stony * (1 - parts[COVERED]) + 1e-4)
    weights /= weights.sum(axis=1, keepdims=True).clip(1e-12)

    sieves = sieves_between(0.25, 2 * LARGEST_PATCH)
    finer = (weights * shares_finer(parts[SIZES], PERCENTS, sieves[:, None, None])).sum(axis=2)
    found[SIZES] = percentiles_of(finer, sieves, PERCENTS)
    own_share = (weights**2).sum(axis=1)
    variances = (weights * parts[SPREADS] ** 2).sum(axis=2)
    found[SPREADS] = np.sqrt(variances * (_SHARED_ERROR + (1 - _SHARED_ERROR) * own_share))
    found[SAND] = 1 - (areas * stony).sum(axis=1)
    precisions = areas / parts[BLUR_SPREAD] ** 2
    total = precisions.sum(axis=1).clip(1e-12)
    found[[BLUR, BLUR_SPREAD]] = (precisions * parts[BLUR]).sum(axis=1) / total, total**-0.5
    return np.where(is_read, found, np.nan)
