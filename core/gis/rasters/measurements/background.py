"""Undeclared fill in a raster of measurements, where the value could also be a real one: 0, 255, -999 and the like."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy import ndimage

from ....running.progress import Progress
from ..input_raster import InputRaster
from .kinds import Holds

_LOW_MARKS = (-999, -999.9, -999.99, -999.25, -99, -99.9, -99.99)
_HIGH_MARKS = (255, 999, 9999, 32767, 65535, 99999, 999999)
_WHITE = {"Byte": 255, "UInt16": 65535}
_ZERO_MEANS_SOMETHING = (Holds.DEPTHS, Holds.MASK, Holds.SHARES)
# Fill lies apart from the data. These are shares of the way from a value to the data's median.
_GAP = 0.25  # the empty stretch beside a usual mark, such as -9999
_WIDE_GAP = 0.7  # the same beside a 0 that may be a real amount
_FAR_GAP = 0.95  # the same beside any other value
_STEP = 0.5  # the jump at the rim of a value's patches
_TAILS = 0.5  # per cent of the data at each end that a gap passes over
_COMMON = 0.002  # share of the cells from which the lowest or highest value is oddly common
_FEW_VALUES = 16
_SQUARE = np.ones((3, 3), bool)


@dataclass(frozen=True)
class Background:
    everywhere: tuple[float, ...] = ()
    in_patches: tuple[float, ...] = ()  # real data also reaches these values, in specks

    @property
    def margin(self) -> int:
        """The cells that `mask` needs round those that it is asked about."""
        return 3 * bool(self.in_patches)

    def mask(self, stored: np.ndarray) -> np.ndarray:
        found = np.zeros(stored.shape, bool)
        for value in self.everywhere:
            found |= _equal(stored, value)
        for value in self.in_patches:
            flat = stored == value
            found |= flat & ndimage.maximum_filter(_patches(flat), 3)
        return found


class _Sample:
    """A band's values in some strips, and how a value that may be fill stands to the others."""

    def __init__(self, strips: list[np.ndarray], suspects: Sequence[float]) -> None:
        self.strips = strips
        values = np.concatenate([strip[np.isfinite(strip)] for strip in strips])
        # Any value may be a tool's mark if it is the highest or lowest, and common.
        ends = (values.min(), values.max()) if len(values) else ()
        self.odd_ends = [float(end) for end in ends if end not in suspects and (values == end).mean() > _COMMON]
        self.shares = {
            value: _equal(values, value).sum() / max(len(values), 1) for value in (*suspects, *self.odd_ends)
        }
        others = values[~Background(tuple(value for value, share in self.shares.items() if share)).mask(values)]
        self.others = others[:: max(1, len(others) // 200_000)]
        self.has_few_values = len(np.unique(self.others)) < _FEW_VALUES
        # Where the ends were set aside from a few codes, the rest is no guide.
        self.others = np.r_[self.others, self.odd_ends] if self.has_few_values else self.others

    def gap(self, value: float, tails: float = 0) -> float:
        """From a value to the others, less their `tails` in per cent, as a share of the way to their median."""
        low, middle, high = np.percentile(self.others, (tails, 50, 100 - tails)).tolist()
        return max(low - value, value - high, 0) / max(abs(middle - value), 1e-300)

    def has_patches(self, value: float) -> bool:
        return any(_patches(strip == value).any() for strip in self.strips)

    def ends_in_a_cut(self, value: float) -> bool:
        """Real values, such as depths towards a shore, come near the flat one before they reach it."""
        beside = (
            ndimage.binary_dilation(_patches(strip == value), _SQUARE) & (strip != value) for strip in self.strips
        )
        rim = np.concatenate([strip[near & np.isfinite(strip)] for strip, near in zip(self.strips, beside)])
        return not len(rim) or bool(np.median(np.abs(rim - value)) > _STEP * abs(np.median(self.others) - value))


class _Verdict(Enum):
    DATA = auto()
    DOUBTFUL = auto()
    FILL = auto()
    FILL_IN_PATCHES = auto()


def find_background(
    raster: InputRaster, band: int, holds: Holds, detect_fill: bool, strips: Iterable[np.ndarray], progress: Progress
) -> Background:
    """A value is fill if it stands apart from all the data or, in a mosaic of whole numbers, its patches end in a cut.

    `strips` are of stored values, with NaN for no data. They are not read for the bands of our own outputs.
    """
    if len(raster.band_names) > 2 and raster.band_names[band] and math.isnan(raster.declared[band] or 0):
        return Background()
    white = _WHITE.get(raster.value_types[band])
    sample = _Sample(list(strips), (0, *_LOW_MARKS, *_HIGH_MARKS))
    verdicts = {}
    for value, share in sample.shares.items() if len(sample.others) else ():
        colour = value in (0, white)
        if not colour:
            verdicts[value] = _judge_mark(value, sample)
        elif detect_fill:
            verdicts[value] = _judge_colour(value, sample, holds, white is not None, raster.states_empty(band))
        if share and verdicts.get(value) == _Verdict.DOUBTFUL:
            progress.warn(
                f"{_found(raster, band, value, share)}, in patches with a sharp edge. It is taken as data. If it is "
                f"background, give {value:g} as the layer's additional no-data value."
            )
        elif share and verdicts.get(value, _Verdict.DATA) != _Verdict.DATA:
            remedy = (
                "switch off DETECT_FILL" if holds == Holds.PREDICTORS else "add 0.001 to it in the raster calculator"
            )
            progress.warn(
                f"{_found(raster, band, value, share)}, unlike the rest. That is taken as undeclared fill, and left "
                f"out as no-data.{f' If it is data, {remedy}.' * colour}"
            )
    kinds = (_Verdict.FILL, _Verdict.FILL_IN_PATCHES)
    return Background(*(tuple(value for value in verdicts if verdicts[value] == kind) for kind in kinds))


def _judge_mark(value: float, sample: _Sample) -> _Verdict:
    if value in sample.odd_ends:
        is_fill = not sample.has_few_values and sample.gap(value) > _FAR_GAP
    else:
        # What the sample did not meet may lie elsewhere, but a positive mark could as well be a hilltop.
        is_fill = bool(sample.shares[value] or value < 0) and sample.gap(value, _TAILS) > _GAP
    return _Verdict.FILL if is_fill else _Verdict.DATA


def _judge_colour(value: float, sample: _Sample, holds: Holds, whole_numbers: bool, stated: bool) -> _Verdict:
    """Of 0, or the highest value of 8 or 16 bits. `stated` says that the file marks its empty cells."""
    may_be_anything = holds in (Holds.VALUES, Holds.PREDICTORS)
    if sample.has_few_values and (may_be_anything or holds in _ZERO_MEANS_SOMETHING):
        return _Verdict.FILL if value > 2 * sample.others.max() > 0 and not stated else _Verdict.DATA
    if value == 0 and holds in _ZERO_MEANS_SOMETHING:
        return _Verdict.DATA
    # Canopy height, depth and per cent cover are truly 0 in places, however sharp their edges.
    amount = (
        may_be_anything and value == 0 and sample.others.min() > 0 and (not whole_numbers or sample.others.max() <= 100)
    )
    if sample.gap(value) > (_WIDE_GAP if amount else _GAP) and (sample.shares[value] or not (value or may_be_anything)):
        return _Verdict.FILL
    if not (sample.shares[value] and sample.has_patches(value) and sample.ends_in_a_cut(value)):
        return _Verdict.DATA
    likely = (whole_numbers or sample.gap(value, _TAILS) > _GAP) and holds not in _ZERO_MEANS_SOMETHING
    return _Verdict.FILL_IN_PATCHES if likely and not (amount or stated) else _Verdict.DOUBTFUL


def _found(raster: InputRaster, band: int, value: float, share: float) -> str:
    where = f"band {band} of {raster.title}" if len(raster.band_names) > 1 else raster.title
    return f"{f'About {share:.0%}' if share >= 0.01 else 'Under 1%'} of {where} is exactly {value:g}"


def _equal(stored: np.ndarray, value: float) -> np.ndarray:
    return stored == value if value == int(value) else (stored == value) | (stored == np.float32(value))


def _patches(flat: np.ndarray) -> np.ndarray:
    return ndimage.maximum_filter(ndimage.minimum_filter(flat, 3), 3)
