"""Which bands hold an orthophoto's colours, which pixels it states to be empty, and how values become bytes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal

from ....errors import SubstrateError
from ....running.progress import Progress, listing
from ....settings import ImagerySettings
from ...georeferencing.grid import Window
from ..input_raster import COLOURS, InputRaster, light_named, probes
from ..no_data import NoData, is_mark
from ..pixel_reading import read_bands, read_mask

FEATURES_KEY = "SUBSTRATE_FEATURES"
_FULL_SCALES = (1, 255, 1023, 4095, 16383, 32767, 65535)
_WHITE = {"Byte": 255, "UInt16": 65535, "Int16": 32767}
# Float mosaics overshoot their nominal white a little.
_OVERSHOOT = 1.5
# Shares of white that the bright pixels of a picture must reach.
_DIM = 0.4  # or it is called dim
_DIM_WHOLE_NUMBERS = 0.25  # the same for whole numbers
_TOO_DIM = 1 / 12  # or a model refuses it


@dataclass(frozen=True)
class Bands:
    rgb: tuple[int, ...]
    alpha: int | None
    masked: bool
    value_type: str
    no_data: tuple[NoData, ...]  # of each colour: values that no real pixel has
    no_data_colours: tuple[int, ...]  # 0 or 255, where a stated value is also a real colour
    white_level: float = 255.0

    @property
    def declares_empty(self) -> bool:
        return self.masked or self.alpha is not None or any(self.no_data) or bool(self.no_data_colours)

    def read_raw(self, dataset: gdal.Dataset, window: Window) -> tuple[np.ndarray, np.ndarray]:
        valid = read_mask(dataset, window) if self.masked else np.ones(window.shape, bool)
        if not valid.any():
            return np.zeros((3, *window.shape), np.uint8), valid
        # With the colours, so that a tile is decoded once.
        values = read_bands(dataset, window, self.rgb if self.alpha is None else (*self.rgb, self.alpha))
        rgb = values[:3]
        if self.alpha is not None:
            valid &= values[3] > 0
        if self.value_type not in ("Byte", "UInt16"):
            valid &= ~is_mark(rgb).any(axis=0)
        if stated := [(plane, rule.stated(plane)) for plane, rule in zip(rgb, self.no_data) if rule]:
            # One band can have the value by chance, unless it is no brightness at all.
            valid &= ~np.logical_and.reduce([found for _, found in stated])
            for plane, found in stated if rgb.dtype.kind != "u" else ():
                valid &= ~(found & ((plane < 0) | (plane > np.float32(65535))))
        return rgb, valid

    def read(self, dataset: gdal.Dataset, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """(3, height, width) bytes, with 0 to the white level stretched to 0 to 255, and where they are valid."""
        rgb, valid = self.read_raw(dataset, window)
        if rgb.dtype == np.uint8 and self.white_level == 255:
            return rgb, valid
        scaled = np.empty(rgb.shape, np.uint8)
        for plane, values in zip(scaled, rgb):
            with np.errstate(over="ignore"):
                limited = np.fmin(np.fmax(values, 0), self.white_level, dtype=np.float32)
            plane[:] = np.rint(limited * np.float32(255 / self.white_level))
        return scaled, valid


def describe_bands(
    raster: InputRaster, settings: ImagerySettings, remembered: Mapping[str, float], progress: Progress
) -> Bands:
    """`remembered` holds the white level, by value type, of the imagery that a model was trained on."""
    rgb = _colour_bands(raster, settings.bands, progress)
    value_type = raster.value_types[rgb[0]]
    stated = tuple(raster.no_data[band] for band in rgb)
    alpha = None if raster.alpha in rgb else raster.alpha
    bands = Bands(rgb, alpha, raster.masked, value_type, stated, ())
    level = settings.white_level or (
        255.0 if value_type == "Byte" else _white_level(raster, bands, remembered, progress)
    )
    # Above white, the type's highest value is no colour, and real glint must not be taken for it.
    real = {0: 0, **({level: 255} if level == _WHITE.get(value_type) else {})}
    stated = tuple(rule.without(*filter(math.isnan, rule.values)) for rule in stated)
    # Where the bands state different values, as the 255, 0 and 255 of magenta, they are neither black nor white.
    grey = [value for value in real if any(stated) and all(value in rule.values for rule in stated if rule)]
    colours = tuple(real[value] for value in grey)
    rules = tuple(rule.without(*grey) for rule in stated)
    rules = tuple(rule or whole for rule, whole in zip(rules, stated)) if any(rules) else rules
    return replace(bands, white_level=level, no_data=rules, no_data_colours=colours)


def warn_if_dim(raster: InputRaster, bands: Bands, progress: Progress) -> None:
    """For bytes, which are never scaled unasked."""
    bright = _bright_value(raster, bands, (4,), progress)
    if bright is not None and 0 < bright < _DIM_WHOLE_NUMBERS * bands.white_level:
        progress.warn(
            f"The bright values of {raster.title} are near {bright:g} of 255, which leaves few levels for texture. If "
            f"it is reflectance or underexposed, set the advanced parameter WHITE_LEVEL to about {1.1 * bright:.0f}."
        )


def _colour_bands(raster: InputRaster, given: tuple[int, ...] | None, progress: Progress) -> tuple[int, ...]:
    numbers = list(raster.band_names)
    count = len(raster.value_types)
    if raster.palette:
        raise SubstrateError(
            f"'{raster.path}' is a palette image, not an RGB orthophoto. Choose the original orthophoto or, if this is "
            "a photo, expand it with Raster > Conversion > PCT to RGB."
        )
    if len(numbers) < 3:
        raise SubstrateError(
            f"'{raster.path}' has {len(numbers)} image band(s), but red, green and blue are needed. Choose the RGB "
            "orthophoto, or stack single bands with Raster > Miscellaneous > Build Virtual Raster."
        )
    if FEATURES_KEY in raster.metadata:
        raise SubstrateError(f"{raster.title} holds block features, and is no orthophoto. Choose the orthophoto.")
    if given is not None:
        if len(set(given)) != 3 or len(given) != 3 or not all(1 <= n <= count for n in given):
            raise SubstrateError(
                f"The bands {given} do not fit '{raster.path}'. Give three different numbers from 1 to {count}, "
                "for red, green and blue, such as 3,2,1."
            )
        return tuple(given)
    described = tuple(filter(None, map(raster.described_band, COLOURS)))
    marked = tuple(filter(None, map(raster.colour_roles.get, COLOURS)))
    # Descriptions are written on purpose, while GeoTIFF writers mark any three bands of bytes as RGB.
    if len(described) == 3:
        if described != marked:
            progress.info(f"Red, green and blue are the bands {listing(described)}, by their descriptions.")
        return described
    chosen = marked if len(marked) == 3 else tuple(numbers[:3])
    names = [raster.band_names.get(number, "") for number in chosen]
    if len(marked) < 3 or any(light_named(name) not in ("", colour) for name, colour in zip(names, COLOURS)):
        called = f" ({listing(names)})" * all(names)
        progress.warn(
            f"'{raster.path}' does not say which bands are red, green and blue: taking {list(chosen)}{called} in that "
            "order. If that is wrong, set the advanced parameter BANDS."
        )
    return chosen


def _white_level(raster: InputRaster, bands: Bands, remembered: Mapping[str, float], progress: Progress) -> float:
    """The smallest usual full scale that holds the image's bright values, or else the model's."""
    bright = _bright_value(raster, bands, (16, 128), progress)
    if bright is None:
        raise SubstrateError(
            f"Found no coloured pixels in '{raster.path}' to scale it by. Give its white level (advanced parameter "
            "WHITE_LEVEL)."
        )
    if bright <= 0:
        raise SubstrateError(
            f"The values of {raster.title} are negative, as depths and decibels are, so it is no orthophoto. Choose "
            "the orthophoto, and give other rasters as PREDICTORS."
        )
    floats = bands.value_type.startswith("Float")
    known = remembered.get(bands.value_type)
    if known is not None:
        found = (
            f"The model learned from {bands.value_type} imagery whose white is {known:g}, but the bright values of "
            f"'{raster.path}' are near {bright:.3g}."
        )
        if not known * _TOO_DIM <= bright <= known * _OVERSHOOT:
            raise SubstrateError(f"{found} Give this orthophoto's white level (advanced parameter WHITE_LEVEL).")
        if bright < known * _DIM:
            progress.warn(
                f"{found} Unless the training imagery was as dim, the map will be wrong: set the advanced parameter "
                f"WHITE_LEVEL to about {1.1 * bright:.2g}."
            )
        return known
    slack = _OVERSHOOT if floats else 1
    level = next((scale for scale in _FULL_SCALES if bright <= scale * (slack if scale <= 255 else 1)), bright)
    # Reflectance fills only the bottom of its range. Halving gives the tiles of one survey the same level.
    if bright < level * (_DIM if floats else _DIM_WHOLE_NUMBERS * 0.99):
        level /= 2 ** math.floor(math.log2(level / bright))
    progress.warn(
        f"The {bands.value_type} values 0 to {level:g} are scaled to 0 to 255. If white is another value, set "
        "the advanced parameter WHITE_LEVEL."
    )
    return float(level)


def _bright_value(raster: InputRaster, bands: Bands, tries: tuple[int, ...], progress: Progress) -> float | None:
    """The 99.9th percentile of coloured pixels, or their median if that is negative. Fill is grey, and left out."""
    with raster.handle() as dataset:
        for per_side in tries:
            found = [np.empty(0)]
            for window in probes(dataset, per_side):
                progress.check()
                rgb, valid = bands.read_raw(dataset, window)
                found.append(rgb.max(axis=0)[valid & ((rgb[0] != rgb[1]) | (rgb[1] != rgb[2]))])
            values = np.concatenate(found)
            if len(values):
                middle, bright = np.percentile(values, (50, 99.9)).tolist()
                return bright if middle >= 0 else middle
    return None
