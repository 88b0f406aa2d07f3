"""Whole numbers may be grain sizes, and not codes of classes."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ....classes.lengths import MILLIMETRES, unit_named
from ..input_raster import InputRaster

MOST_PLAIN_CODES = 20  # few surveys have more classes, or higher codes, without naming them
_LONGEST_LIST = 50  # of codes that run from 1 without a gap
_PERCENTILE = re.compile(r"(?<![a-z])d_?(16|50|84)(?!\d)", re.IGNORECASE)
_CLASSIFIED = re.compile("class|code|categor", re.IGNORECASE)


def size_unit(band_name: str, band_unit: str) -> str:
    """The unit of length that a band states, or that its name ends in, such as "D50 (cm)"; empty if none."""
    last = re.findall(r"[^\W\d_]+", band_name.casefold())[-1:] if _PERCENTILE.search(band_name) else []
    units = (unit_named(text) for text in (*last, band_unit.casefold()))
    return next((unit for unit in units if unit in MILLIMETRES), "")


def says_sizes(raster: InputRaster) -> bool:
    """Whether its first band is described as a grain size."""
    name = raster.band_names[1]
    with raster.handle() as dataset:
        unit = dataset.GetRasterBand(1).GetUnitType() or ""
    return bool(_PERCENTILE.search(name) or size_unit(name, unit) in ("mm", "cm")) and not _CLASSIFIED.search(name)


def named_as_sizes(path: str, highest: float) -> bool:
    """A file's name alone proves little: "d50.tif" with values up to 5 was most likely reclassified."""
    stem = Path(path).stem
    return "d50" in stem.casefold() and not _CLASSIFIED.search(stem) and highest > MOST_PLAIN_CODES


def looks_measured(path: str, values: np.ndarray) -> bool:
    """Of whole numbers along a raster's rows. Classes are few, or numbered in a row, or lie in flat patches."""
    distinct = np.unique(values)
    if not len(distinct) or distinct[0] < 0:
        return False
    if named_as_sizes(path, distinct[-1]):
        return True
    is_a_list = distinct[-1] <= min(len(distinct), _LONGEST_LIST)
    if len(distinct) <= MOST_PLAIN_CODES or is_a_list:
        return False
    steps = np.abs(np.diff(values))
    return bool((steps > 0).mean() > 0.2 or np.median(steps[steps > 0]) <= 2)
