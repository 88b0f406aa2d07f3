"""One block holds few stones, so like neighbours steady its reading, and the rest of its error is added up."""

from __future__ import annotations

import numpy as np

from ...features.reading.curves import percentiles_of, shares_finer
from ...features.reading.reader import COVERED, D16, D50, D84, FINE, MURKY, PERCENTS, SIZES, SPREAD, SPREADS

# Standard deviations of ln size.
SITE_ERROR = 0.1  # how far a new site is off as a whole
_PATCHINESS = 0.15  # how much neighbouring blocks of one patch differ
_WIDEST_DOUBT = 0.8  # by which a reading may differ from its neighbours and still be like them
# The network learned its doubt on harsher pictures than real ones. On left-out sites, it errs by this share of it.
_DOUBT_SHARE = 0.6
_SHARED_ERROR = 0.5  # of the network's variance: what neighbouring blocks have in common
# The standard errors of D16, D50 and D84 of a log-normal bed, over its sorting / sqrt(stones).
_SAMPLING = np.array([1.51, 1.25, 1.51])[:, None, None]
_STEPS = [(down, across, 0.5 ** (abs(down) + abs(across))) for down in (-1, 0, 1) for across in (-1, 0, 1)]


def pooled(readings: np.ndarray, zone: np.ndarray, pixels: np.ndarray, sieves: np.ndarray) -> np.ndarray:
    """For planes with a margin of one block, less that margin. `pixels` is how many each block was read on.

    The curves are pooled on the `sieves`, which are ln pixels. A neighbour in the same zone counts by 1-2-1 weights, by
    its pixels, by how sure its size is, and by how well that agrees with the block's own. So the edge of a patch stays
    sharp, but a doubtful block, such as one on a waterline, follows its neighbours. So does a sliver that was not read.
    """
    height, width = (size - 2 for size in zone.shape)
    known = np.isfinite(readings[D50])
    values = np.nan_to_num(readings).astype(np.float32)
    finer = np.zeros((len(sieves), *zone.shape), np.float32)
    finer[:, known] = shares_finer(values[SIZES][:, known], PERCENTS, sieves[:, None])
    pixels = (pixels * known).astype(np.float32)
    in_view = 1.001 - values[COVERED]
    variances = values[SPREAD].clip(max=_WIDEST_DOUBT) ** 2
    inner = np.s_[..., 1:-1, 1:-1]
    totals = np.zeros_like(values[inner])
    curves = np.zeros_like(finer[inner])
    near, alike, squares = np.zeros((3, height, width), np.float32)
    chances = np.zeros((2, height, width), np.float32)
    for down, across, weight in _STEPS:
        box = np.s_[..., 1 + down : 1 + down + height, 1 + across : 1 + across + width]
        weights = weight * pixels[box] * in_view[box] * (zone[box] == zone[inner])
        near += weights
        chances += weights * values[box][[FINE, MURKY]]
        gap = (values[D50][box] - values[D50][inner]) ** 2 / (variances[box] + variances[inner] + _PATCHINESS**2)
        weights *= np.exp(-0.5 * gap * known[inner]) / (variances[box] + _PATCHINESS**2)
        alike += weights
        squares += weights**2
        totals += weights * values[box]
        curves += weights * finer[box]
    with np.errstate(invalid="ignore"):
        found = (totals / alike).astype(np.float64)
        found[SIZES] = percentiles_of(curves / alike, sieves, PERCENTS)
        chances /= near
        own_share = squares / alike**2
    # Half its own, so that a lone block of plain stones in sand survives, and a doubtful one does not.
    share = 0.5 * pixels[inner] / np.maximum(near / 4, pixels[inner]).clip(1)
    found[[FINE, MURKY]] = chances + share * (values[inner][[FINE, MURKY]] - chances)
    found[COVERED] = np.where(known[inner], values[COVERED][inner], found[COVERED])
    found[SPREADS] = _whole_errors(found, own_share, near)
    return found


def _whole_errors(found: np.ndarray, own_share: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The network's own doubt, that of a new site, and that of a percentile of few stones."""
    doubts = (_DOUBT_SHARE * found[SPREADS]) ** 2 * (_SHARED_ERROR + (1 - _SHARED_ERROR) * own_share)
    stones = (pixels * 0.6 / np.exp(2 * found[D50])).clip(1)
    sampling = _SAMPLING * (found[D84] - found[D16]) / 2 / np.sqrt(stones)
    return np.sqrt(doubts + SITE_ERROR**2 + sampling**2)
