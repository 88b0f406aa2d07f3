"""One block holds few stones, so like neighbours steady its reading, and the rest of its error is added up."""

from __future__ import annotations

import numpy as np

from .stone_reader import Reading

# The network read left-out sites too coarse by this much in ln D50, on average.
SITE_BIAS = 0.09
# The finest beds show none of that bias. It sets in between these two sizes, in pixels.
_BIASED_FROM = np.log([1.8, 3])
# Standard deviations of ln D50.
SITE_ERROR = 0.13  # how far a new site is off as a whole, which was 0.11 on five sites
_PATCHINESS = 0.15  # how much neighbouring blocks of one patch differ
_STEPS = [(down, across, 0.5 ** (abs(down) + abs(across))) for down in (-1, 0, 1) for across in (-1, 0, 1)]


def pooled(readings: Reading, zone: np.ndarray, pixels: np.ndarray) -> Reading:
    """For planes with a margin of one block, less that margin. `pixels` is how many each block was read on.

    A neighbour in the same zone counts by 1-2-1 weights, by its pixels, and by how well its size agrees with the
    block's own, so the edge of a patch stays sharp. A sliver that could not be read takes its neighbours' mean.
    """
    height, width = (size - 2 for size in zone.shape)
    known = np.isfinite(readings.d50)
    values = np.nan_to_num(readings)
    pixels = pixels * known
    own = Reading(*values[:, 1:-1, 1:-1])
    own_known = known[1:-1, 1:-1]
    totals = np.zeros_like(own)
    near, alike, fine = np.zeros((3, height, width))
    for down, across, weight in _STEPS:
        box = np.s_[..., 1 + down : 1 + down + height, 1 + across : 1 + across + width]
        other = Reading(*values[box])
        weights = weight * pixels[box] * (zone[box] == zone[1:-1, 1:-1])
        near += weights
        fine += weights * other.fine
        gap = (other.d50 - own.d50) ** 2 / (own.spread**2 + other.spread**2 + _PATCHINESS**2)
        weights = weights * (1.001 - other.fine) * np.exp(-0.5 * gap * own_known)
        alike += weights
        totals += weights * values[box]
    with np.errstate(invalid="ignore"):
        found = Reading(*(totals / alike))
        fine = fine / near
    # Half its own, so that a lone block of plain stones in sand survives, and a doubtful one does not.
    share = 0.5 * pixels[1:-1, 1:-1] / np.maximum(near / 4, pixels[1:-1, 1:-1]).clip(1)
    d16, d50, d84 = np.array(found[:3]) - np.interp(found.d50, _BIASED_FROM, (0, SITE_BIAS))
    return Reading(d16, d50, d84, _whole_error(found, near), fine + share * (own.fine - fine), found.sand)


def _whole_error(found: Reading, pixels: np.ndarray) -> np.ndarray:
    """The network's own doubt, that of a new site, and that of a median of few stones: 1.25 sorting / sqrt(count)."""
    stones = (pixels * 0.6 / np.exp(2 * found.d50)).clip(1)
    sampling = 1.25 * (found.d84 - found.d16) / 2 / np.sqrt(stones)
    return np.sqrt(found.spread**2 + SITE_ERROR**2 + sampling**2)
