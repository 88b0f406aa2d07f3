"""Undeclared fill in a raster of measurements, where the value could also be a real one: 0, 255, -999 and the like."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..progress import Progress
from .input_raster import InputRaster
from .kinds import Holds

_LOW_MARKS = (-999, -999.9, -999.99, -999.25, -99, -99.9, -99.99)
_HIGH_MARKS = (255, 999, 9999, 32767, 65535, 99999, 999999)
_WHITE = {"Byte": 255, "UInt16": 65535}
_ZERO_MEANS_SOMETHING = (Holds.DEPTHS, Holds.MASK, Holds.SHARES)
# As shares of the typical distance from the value to the data: the gap round it, and the step at its patches' rim.
_GAP, _STEP = 0.25, 0.5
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


def find_background(
    raster: InputRaster,
    band: int,
    holds: Holds,
    detect_fill: bool,
    sample: Callable[[], Iterator[np.ndarray]],
    progress: Progress,
) -> Background:
    """A value is fill if it stands apart from all the data or, in a mosaic of whole numbers, its patches end in a cut.

    `sample` gives strips of stored values, with NaN for no data.
    """
    may_be_anything = holds in (Holds.VALUES, Holds.PREDICTORS)
    if may_be_anything and math.isnan(raster.declared[band] or 0):
        return Background()  # as in our own outputs
    white = _WHITE.get(raster.value_types[band])
    strips = list(sample())
    values = np.concatenate([strip[np.isfinite(strip)] for strip in strips])
    counts = {value: int(_equal(values, value).sum()) for value in (0, *_LOW_MARKS, *_HIGH_MARKS)}
    others = values[~Background(tuple(value for value in counts if counts[value])).mask(values)]
    if not len(others):
        return Background()
    others = others[:: max(1, len(others) // 200_000)]
    low, middle, high = np.percentile(others, (0.5, 50, 99.5)).tolist()
    codes = len(np.unique(others)) < _FEW_VALUES

    def stands_apart(value: float, low: float, high: float) -> bool:
        return max(low - value, value - high) > _GAP * abs(middle - value)

    everywhere, in_patches = [], []
    for value, count in counts.items():
        colour = value in (0, white)
        if (colour and not detect_fill) or (
            value == 0 and (holds in _ZERO_MEANS_SOMETHING or (codes and may_be_anything))
        ):
            continue
        alone = stands_apart(value, others.min(), others.max()) or (not colour and stands_apart(value, low, high))
        # What the sample did not meet may lie elsewhere, but a positive mark could as well be a hilltop.
        unseen = not count and (value < 0 or (value == 0 and not may_be_anything))
        if colour and count and may_be_anything and not any(_patches(strip == value).any() for strip in strips):
            continue
        # A file that marks its empty cells is believed, unless its kind rules the value out.
        trusted = colour and raster.states_empty(band) and (may_be_anything or not alone)
        if alone and not trusted and (count or unseen):
            everywhere.append(value)
        elif not (colour and count and _ends_in_a_cut(strips, value, abs(middle - value))):
            continue
        elif (white or stands_apart(value, low, high)) and not trusted and holds not in _ZERO_MEANS_SOMETHING:
            in_patches.append(value)
        else:
            progress.warn(
                f"{_found(raster, band, value, count / len(values))}, in patches with a sharp edge. It is taken as "
                f"data. If it is background, give {value:g} as the layer's additional no-data value."
            )
            continue
        if count:
            remedy = (
                "switch off DETECT_FILL" if holds == Holds.PREDICTORS else "add 0.001 to it in the raster calculator"
            )
            progress.warn(
                f"{_found(raster, band, value, count / len(values))}, unlike the rest. That is taken as undeclared "
                f"fill, and left out as no-data.{f' If it is data, {remedy}.' * colour}"
            )
    return Background(tuple(everywhere), tuple(in_patches))


def _found(raster: InputRaster, band: int, value: float, share: float) -> str:
    where = f"band {band} of {raster.title}" if len(raster.band_names) > 1 else raster.title
    return f"{f'About {share:.0%}' if share >= 0.01 else 'Under 1%'} of {where} is exactly {value:g}"


def _equal(stored: np.ndarray, value: float) -> np.ndarray:
    return stored == value if value == int(value) else (stored == value) | (stored == np.float32(value))


def _patches(flat: np.ndarray) -> np.ndarray:
    return ndimage.maximum_filter(ndimage.minimum_filter(flat, 3), 3)


def _ends_in_a_cut(strips: list[np.ndarray], value: float, typical_distance: float) -> bool:
    """Real values, such as depths towards a shore, come near the flat one before they reach it."""
    rims, any_patch = [], False
    for strip in strips:
        patches = _patches(strip == value)
        any_patch |= bool(patches.any())
        rims.append(strip[ndimage.binary_dilation(patches, _SQUARE) & (strip != value) & np.isfinite(strip)])
    rim = np.concatenate(rims)
    return any_patch and (not len(rim) or bool(np.median(np.abs(rim - value)) > _STEP * typical_distance))
