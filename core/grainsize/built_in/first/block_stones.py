"""The size of the stones in blocks of any number of pixels.

The network reads patches of at most `LARGEST_PATCH`. A larger block is first read shrunk to one patch, and then at
twice the detail, in four times as many patches, until its stones are large enough to be sure of.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from .stone_reader import LARGEST_PATCH, Reading, StoneReader

FEWEST_PIXELS = 140  # of a patch that is read
# Sizes of stones, in pixels of the shrunk block.
_LIKELY = math.log(3)  # from here on a reading stands, if one with more detail agrees with it
_PLAIN = math.log(12)  # from here on it stands in any case
_AGREEMENT = math.log(1.6)  # the most by which two readings that agree may differ
_SHARED_ERROR = 0.5  # of the variance: what the patches of one block have in common


def read_blocks(reader: StoneReader, blocks: np.ndarray, real: np.ndarray) -> Reading:
    """For (n, 3, side, side) bytes, of which (n, side, side) are `real`. NaN where too few are."""
    halvings = max(math.ceil(math.log2(blocks.shape[2] / LARGEST_PATCH)), 0)
    patch = blocks.shape[2] >> halvings
    found = np.array(_read_shrunk(reader, blocks, real, patch, halvings, halvings))
    unsure = np.arange(len(blocks))
    for level in range(halvings, 0, -1):
        coarse = Reading(*found[:, unsure])
        seen = np.where(coarse.fine < 0.3, coarse.d50 - level * math.log(2), -np.inf)
        unsure = unsure[seen < _PLAIN]
        likely = seen[seen < _PLAIN] >= _LIKELY
        if not len(unsure):
            break
        coarse = Reading(*found[:, unsure])
        finer = _read_shrunk(reader, blocks[unsure], real[unsure], patch, halvings, level - 1)
        agreed = likely & (finer.fine < 0.5) & (np.abs(finer.d50 - coarse.d50) < _AGREEMENT)
        found[:, unsure] = np.where(agreed, (np.array(coarse) + np.array(finer)) / 2, finer)
        unsure = unsure[~agreed]
    return Reading(*found)


def _read_shrunk(
    reader: StoneReader, blocks: np.ndarray, real: np.ndarray, patch: int, halvings: int, level: int
) -> Reading:
    """The blocks halved `level` times and cut into patches. Sizes are in the blocks' own pixels."""
    count = len(blocks)
    across = 2 ** (halvings - level)
    side = patch << halvings
    blocks = blocks[..., :side, :side]
    real = real[..., :side, :side]
    if level:
        blocks = _shrunk(blocks, side >> level)
        real = _shrunk(real * np.uint8(255), side >> level) == 255
    patches = blocks.reshape(count, 3, across, patch, across, patch).transpose(0, 2, 4, 1, 3, 5)
    real = real.reshape(count, across, patch, across, patch).transpose(0, 1, 3, 2, 4).reshape(-1, patch, patch)
    areas = np.count_nonzero(real, axis=(1, 2))
    areas *= areas >= FEWEST_PIXELS
    parts = np.zeros((len(Reading._fields), len(areas)))
    if areas.any():
        chosen = slice(None) if areas.all() else areas > 0
        parts[:, chosen] = reader.read(patches.reshape(-1, 3, patch, patch)[chosen], real[chosen])
    parts[:3] += level * math.log(2)
    return joined(Reading(*parts.reshape(len(parts), count, -1)), areas.reshape(count, -1))


def _shrunk(planes: np.ndarray, side: int) -> np.ndarray:
    rows = np.ascontiguousarray(planes).reshape(-1, planes.shape[-1])
    size = (side, len(rows) // planes.shape[-1] * side)
    return cv2.resize(rows, size, interpolation=cv2.INTER_AREA).reshape(*planes.shape[:-2], side, side)


def joined(parts: Reading, areas: np.ndarray) -> Reading:
    """One reading for each row of patches, which count by their area of stones.

    Sizes are taken as log-normal, so the distances from D50 to D16 and to D84 are standard deviations, and the scatter
    between the patches adds to them. Two patches with a D50 of 1 and of 7, and 4 to each side, give 4 ± sqrt(4² + 3²):

    >>> parts = Reading(*np.array([[[-3, 3]], [[1, 7]], [[5, 11]], [[1, 1]], [[0, 0]], [[0, 0]]]))
    >>> np.ravel(joined(parts, np.ones((1, 2)))[:3]).round(3).tolist()
    [-1.0, 4.0, 9.0]
    """
    areas = np.where(areas.any(axis=1, keepdims=True), areas, np.nan)
    areas = areas / areas.sum(axis=1, keepdims=True)
    stony = (1 - parts.fine) * (1 - parts.sand)
    weights = areas * (stony + 1e-6)
    weights /= weights.sum(axis=1, keepdims=True)

    def mean(values: np.ndarray) -> np.ndarray:
        return (weights * values).sum(axis=1)

    d50 = mean(parts.d50)
    fine = (areas * parts.fine).sum(axis=1)
    scatter = (parts.d50 - d50[:, None]) ** 2
    below, above = (np.sqrt(mean((tail - parts.d50) ** 2 + scatter)) for tail in (parts.d16, parts.d84))
    spread = np.sqrt(mean(parts.spread**2) * (_SHARED_ERROR + (1 - _SHARED_ERROR) * mean(weights)))
    return Reading(d50 - below, d50, d50 + above, spread, fine, 1 - (areas * stony).sum(axis=1))
