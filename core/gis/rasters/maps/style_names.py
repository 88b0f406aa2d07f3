"""Class names that a map has only in its style: that of its layer, or else the .qml beside it."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....classes.names import MAX_CLASSES, class_key, class_text
from ....paths import PathLike
from ....running.progress import Progress, listing
from ..input_raster import InputRaster
from ..no_data import is_mark
from ..pixel_reading import read_bands
from ..source import RasterSource
from .legend import BACKGROUND, CLASSES_KEY
from .measured import MOST_PLAIN_CODES, says_sizes
from .style_file import Label, saved_labels

_CELLS_AT_ONCE = 2**20
# What other tools call a class until somebody names it.
_PLACEHOLDER = re.compile(r"(class|cluster|value|category)? ?\d+")
# What QGIS writes by itself, such as "3", "<= 2,5" or "16 - 32 mm".
_AUTOMATIC = re.compile(r"(?:[<>]=? ?|-?[\d.,]+ - )?(-?\d+(?:[.,]\d+)?) ?[^\W\d]{0,2}")


class StyledNames(NamedTuple):
    names: dict[int, str]
    background: tuple[int, ...] = ()  # codes that the style calls no data


def with_style(stored: dict[int, str], raster: InputRaster, path: PathLike | None, progress: Progress) -> StyledNames:
    """The `stored` names, and the style's for the codes that have none. Without a `path` no style is read.

    Samples and other maps are matched by the file's names, so a legend that was reworded for print does not count.
    """
    if path is None or len(raster.band_names) > 1:
        return StyledNames(stored)
    of_layer = tuple(dict(path.class_names).items()) if isinstance(path, RasterSource) else ()
    styled = _names(of_layer, raster, progress) or _names(saved_labels(raster.path), raster, progress)
    is_ours = CLASSES_KEY in raster.metadata
    kept = {code: name for code, name in stored.items() if is_ours or not _PLACEHOLDER.fullmatch(class_key(name))}
    if differing := [code for code in styled if code in kept and class_key(styled[code]) != class_key(kept[code])]:
        pairs = listing((f"'{kept[code]}' and not '{styled[code]}'" for code in differing), 5)
        progress.warn(f"{raster.title} names its own classes, so the labels of its style are not used: {pairs}.")
    added = {code: name for code, name in styled.items() if code not in kept and name != stored.get(code)}
    background = tuple(code for code, name in added.items() if _is_background(code, name))
    if added.keys() - set(background):
        progress.info(f"The classes of {raster.title} are named by its style.")
    return StyledNames({code: name for code, name in {**stored, **added}.items() if code not in background}, background)


def names_of_codes(labels: Sequence[Label]) -> dict[int, str]:
    """From the labels of single values alone, which needs no look at the pixels."""
    return {code: name for code, name in _exact(_typed(labels)).items() if not _is_background(code, name)}


def _is_background(code: int, name: str) -> bool:
    """Ground that is unclassified may be a class to report, unless it is 0."""
    return class_key(name) in BACKGROUND and (code == 0 or class_key(name) != "unclassified")


def _names(labels: Sequence[Label], raster: InputRaster, progress: Progress) -> dict[int, str]:
    typed = _typed(labels)
    if not typed or says_sizes(raster):
        return {}
    ranges = {values: name for values, name in typed.items() if isinstance(values, tuple)}
    if not ranges:
        return _exact(typed)
    codes = _codes(raster, progress)
    found = {code: name for (low, high), name in ranges.items() for code in codes if low < code <= high}
    # Steps that each take in many values are drawn over a measurement.
    is_measured = len(codes) > MOST_PLAIN_CODES and len(found) > len(ranges)
    return {} if is_measured else {**found, **_exact(typed)}


def _typed(labels: Sequence[Label]) -> dict[float | tuple[float, float], str]:
    """Without those that only repeat their value."""
    texts = {values: class_text(label) for values, label in labels}
    return {values: text for values, text in texts.items() if text and not _repeats(values, text)}


def _repeats(values: float | tuple[float, float], text: str) -> bool:
    if not (found := _AUTOMATIC.fullmatch(text)):
        return False
    number = float(found[1].replace(",", "."))
    if isinstance(values, tuple):
        return text[-1].isdigit() or any(math.isclose(number, end, abs_tol=0.5) for end in values)
    return found.start(1) == 0 and math.isclose(number, values, rel_tol=1e-4)


def _exact(typed: Mapping[float | tuple[float, float], str]) -> dict[int, str]:
    return {
        int(value): name for value, name in typed.items() if not isinstance(value, tuple) and float(value).is_integer()
    }


def _codes(raster: InputRaster, progress: Progress) -> list[int]:
    """The values that occur; none if there are fractions or too many, which the first strip mostly shows."""
    whole = raster.grid(1.0).window
    found: set[float] = set()
    with raster.handle() as dataset:
        for window in whole.tiles(whole.width, max(1, _CELLS_AT_ONCE // whole.width)):
            progress.check()
            values = read_bands(dataset, window, [1])[0]
            valid = raster.unmasked(dataset, window) & ~is_mark(values) & ~raster.no_data[1].stated(values)
            found.update(np.unique(values[valid]).tolist())
            if len(found) > MAX_CLASSES + 1 or any(value != int(value) for value in found):
                return []
    return sorted(map(int, found))
