"""Dry bed, shallow water, deep water and vegetation, from the valleys of hue and intensity histograms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage, signal

from ...blocks.measurement import Measurement, Strip
from ...classes.sizes import read_name
from ...classes.vocabulary import WET
from ...errors import SubstrateError
from ...running.progress import Progress
from ..settings import ZoneSettings

ZONE_NAMES = ("Dry bed", "Shallow water", "Deep water", "Vegetation")
DRY = 1
SHALLOW = 2
DEEP = 3
VEGETATION = 4
# Hue is counted from magenta, so that the reds and browns of the bed are one mode.
FIRST_HUE = -60
HISTOGRAM_SHAPE = (360, 256)
SMOOTHING_REACH = 2  # cells
_GREY = 3  # a cell whose colour is this close to grey has no hue, and counts as bed
# Where to look for each valley, and the threshold without one.
_VEGETATION_HUES = (45, 85, 65)
_DEEP_HUES = (135, 205, 190)
_LEAST_MODE = 0.002  # of the histogram, on each side of a valley
_DRY_OVER_WET = 1.4


class Thresholds(NamedTuple):
    vegetation_hue: float
    deep_hue: float
    dry_intensity: float


def _cell_colours(strip: Strip) -> np.ndarray:
    """Each cell's mean red, green and blue over its real pixels; NaN where under half are real."""
    rgb = strip.rgb
    valid = strip.valid
    size = (strip.blocks.width, strip.blocks.height)

    def means(plane: np.ndarray) -> np.ndarray:
        return cv2.resize(plane.astype(np.float32), size, interpolation=cv2.INTER_AREA)

    if valid.all():
        return np.array([means(plane) for plane in rgb]).round(2)
    real = means(valid)
    return np.where(real >= 0.499, np.array([means(plane * valid) for plane in rgb]) / real.clip(0.1), np.nan).round(2)


CELL_COLOURS = Measurement(("red", "green", "blue"), _cell_colours, ("the mean of each cell",))


def hue_and_intensity(colours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the HSI model: degrees from `FIRST_HUE`, and the mean of the three channels."""
    red, green, blue = colours
    x = red - (green + blue) / 2
    y = np.sqrt(0.75) * (green - blue)
    hue = (np.degrees(np.arctan2(y, x)) - FIRST_HUE) % 360 + FIRST_HUE
    return np.where(np.hypot(x, y) < _GREY, 0, hue), (red + green + blue) / 3


def histogram(colours: np.ndarray) -> np.ndarray:
    """Cells by whole degree of hue and level of intensity."""
    hue, intensity = hue_and_intensity(colours[:, np.isfinite(colours[0])])
    bins = (hue - FIRST_HUE).astype(int).clip(0, 359) * 256 + intensity.astype(int)
    return np.bincount(bins, minlength=360 * 256).reshape(HISTOGRAM_SHAPE)


def find_thresholds(counts: np.ndarray, settings: ZoneSettings, progress: Progress) -> Thresholds:
    hues = []
    for given, (low, high, usual), what in (
        (settings.vegetation_hue, _VEGETATION_HUES, "the bed and vegetation"),
        (settings.deep_hue, _DEEP_HUES, "vegetation and deep water"),
    ):
        found = _valley(counts.sum(axis=1), low - FIRST_HUE, high - FIRST_HUE) if given is None else given - FIRST_HUE
        if found is None:
            progress.warn(f"Hue does not clearly separate {what}, so the limit is put at {usual}°. Check the zones.")
        hues.append(usual if found is None else found + FIRST_HUE)
    if hues[0] > hues[1]:
        raise SubstrateError(f"Vegetation starts at hue {hues[0]:g}°, after deep water at {hues[1]:g}°. Swap them.")

    bed = counts[: round(hues[0]) - FIRST_HUE].sum(axis=0)
    if settings.dry_intensity is not None:
        return Thresholds(hues[0], hues[1], settings.dry_intensity)
    median = int(np.searchsorted(bed.cumsum(), bed.sum() / 2))
    # Sun and shade part the water too, so a valley above the middle comes first.
    dry: float | None = _valley(bed, median, 250) or _valley(bed, 20, median)
    if dry is None:
        dry = min(_DRY_OVER_WET * median, 250)
        progress.warn(
            f"Brightness does not clearly separate wet from dry bed, so the bed is taken to be dry only from an "
            f"intensity of {dry:.0f}. Check the zones, and give the threshold if that is wrong."
        )
    return Thresholds(hues[0], hues[1], dry)


def _valley(counts: np.ndarray, low: int, high: int) -> int | None:
    """The most prominent minimum between two bins. On a log scale a small mode counts as well as a large one."""
    shares = counts / max(counts.sum(), 1)
    smooth = np.log(ndimage.gaussian_filter1d(shares, 4, mode="constant") + 1e-4)
    places, found = signal.find_peaks(-smooth, prominence=0.1)
    below = shares.cumsum()[places]
    fitting = (places >= low) & (places <= high) & (np.minimum(below, 1 - below) >= _LEAST_MODE)
    return int(places[fitting][found["prominences"][fitting].argmax()]) if fitting.any() else None


def partition(colours: np.ndarray, thresholds: Thresholds) -> np.ndarray:
    """Each cell's zone, by a vote of the cells within `SMOOTHING_REACH`: one stone's shadow is not water."""
    real = np.isfinite(colours[0])
    hue, intensity = hue_and_intensity(np.nan_to_num(colours))
    tests = [hue >= thresholds.deep_hue, hue >= thresholds.vegetation_hue, intensity >= thresholds.dry_intensity]
    zones = np.select(tests, [DEEP, VEGETATION, DRY], SHALLOW) * real
    box = (2 * SMOOTHING_REACH + 1,) * 2
    votes = [
        2 * cv2.boxFilter(own, -1, box, normalize=False, borderType=cv2.BORDER_CONSTANT) + own
        for own in ((zones == zone).view(np.uint8) for zone in (DRY, SHALLOW, DEEP, VEGETATION))
    ]
    return ((np.argmax(votes, axis=0) + 1) * real).astype(np.uint8)


def zone_named(name: str, others: Sequence[str] = ()) -> int | None:
    """The zone that a class name stands for; VEGETATION is anything that hides the bed.

    A bare "gravel" is dry only where `others` show that the map tells water apart.
    """
    read = read_name(name)
    words = read.words
    if read.hides_bed:
        return VEGETATION
    if words & {"deep", "turbid"}:
        return DEEP
    if words & WET:
        return SHALLOW
    bare = "sediment" in words or read.rank is not None
    if words & {"dry", "exposed", "bar"} or (bare and any(zone_named(other) in (SHALLOW, DEEP) for other in others)):
        return DRY
    return VEGETATION if read.is_covered else None
