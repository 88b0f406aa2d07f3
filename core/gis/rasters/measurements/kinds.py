"""What a raster of measurements is meant to hold, and the refusal of one that plainly holds something else."""

from __future__ import annotations

from contextlib import suppress
from enum import Enum

import numpy as np

from ....errors import SubstrateError
from ..input_raster import InputRaster, probes
from ..no_data import is_mark
from ..pixel_reading import read_bands

_CLIFF = 1.0  # mean change of slope from one cell to the next


class Holds(Enum):
    """Each value is what a message calls it."""

    HEIGHTS = "heights"
    DEPTHS = "depths"  # 0 is dry
    MASK = "a mask"  # 0 is outside
    LEVELS = "intensities"  # backscatter, or lidar's return
    FREQUENCIES = "intensities at several frequencies"
    SHARES = "probabilities"
    VALUES = "measurements"
    PREDICTORS = "predictors"


def check_kind(raster: InputRaster, holds: Holds, calibrated: bool) -> None:
    """`calibrated` says that the first band states a unit or a scale, as no picture does."""
    remedy = f"Choose the raster with the {holds.value.removeprefix('a ')} itself, and not a rendered export of it."
    remedy = remedy.replace("itself", "themselves") if holds.value.endswith("s") else remedy
    if holds not in (Holds.PREDICTORS, Holds.FREQUENCIES) and _is_picture(raster, holds):
        raise SubstrateError(
            f"{raster.title} is a colour picture, such as a shaded relief, not {holds.value}. {remedy}"
        )
    grey_ramp = all(red == green == blue for red, green, blue in raster.palette)
    if not (grey_ramp or calibrated) and holds in (Holds.HEIGHTS, Holds.LEVELS, Holds.FREQUENCIES, Holds.SHARES):
        raise SubstrateError(f"{raster.title} is a map of classes or a palette picture, not {holds.value}. {remedy}")
    if holds == Holds.HEIGHTS and not calibrated and (raster.value_types[1] == "Byte" or _is_shading(raster)):
        convert = " If they are heights, convert it to Float32: Raster > Conversion > Translate."
        raise SubstrateError(
            f"{raster.title} holds whole numbers from 0 to 255, as a hillshade or other grey picture does, not "
            f"heights. {remedy}{convert * (raster.value_types[1] == 'Byte')}"
        )


def _is_shading(raster: InputRaster) -> bool:
    """Bytes in a wider type, which as heights would be cliffs from cell to cell."""
    with raster.handle() as dataset:
        windows = [read_bands(dataset, window, [1])[0] for window in probes(dataset, 8)]
    windows = [np.where(raster.no_data[1].stated(one) | is_mark(one) | (one == 0), np.nan, one) for one in windows]
    values = np.concatenate([one[np.isfinite(one)] for one in windows])
    if not (len(values) and (values % 1 == 0).all() and values.min() >= 0 and 128 < values.max() <= 255):
        return False
    bends = np.concatenate([np.abs(np.diff(one, 2, axis)).ravel() for one in windows for axis in (0, 1)])
    with suppress(SubstrateError):  # a raster that is only laid over another needs no size
        return bool(
            np.nansum(bends) > _CLIFF * raster.grid().cell_size * np.isfinite(bends).sum() and np.nanmean(bends) > 1
        )
    return False


def _is_picture(raster: InputRaster, holds: Holds) -> bool:
    if len(raster.band_names) < 3 or not (raster.value_types[1] == "Byte" or len(raster.colour_roles) == 3):
        return False
    if holds not in (Holds.LEVELS, Holds.VALUES):
        return True
    # Named bands are measurements, and intensities are often exported as three equal bands of grey.
    if all(raster.band_names.values()):
        return False
    with raster.handle() as dataset:
        windows = (read_bands(dataset, window, [1, 2, 3]).astype(float) for window in probes(dataset, 8))
        return any((rgb.max(axis=0) - rgb.min(axis=0) > 8).mean() > 0.5 for rgb in windows)
