"""What a block's finished features are read from, and the saved feature raster as one such source."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import closing

import numpy as np

from ..blocks.tiling import TILE
from ..errors import SubstrateError
from ..features.catalogue import without_predictors
from ..gis.georeferencing.grid import Grid, Window, padded
from ..gis.rasters.input_raster import InputRaster
from ..gis.rasters.no_data import is_mark
from ..gis.rasters.orthophotos.bands import FEATURES_KEY
from ..gis.rasters.orthophotos.orthophoto import SAME_PIXEL_SIZE
from ..gis.rasters.pixel_reading import read_bands
from ..learning.model.model import Model
from ..paths import PathLike
from ..running.progress import SILENT, Progress, listing

_FEATURES_FORMAT = 1


class FeatureSource:
    """Features on a block grid, for many threads to read."""

    def __init__(self, grid: Grid, names: Sequence[str]) -> None:
        self.grid = grid
        self.names = tuple(names)

    def tiles(self) -> list[Window]:
        """The tiles that may hold features."""
        return list(self.grid.window.tiles(TILE, TILE))

    def read(self, window: Window) -> np.ndarray:
        """(features, rows, columns) float32; NaN where there is no image."""
        raise NotImplementedError

    def read_with_coverage(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The features, and each block's share of real pixels."""
        raise NotImplementedError


class SavedFeatures(FeatureSource):
    """The named features of a raster that `block_features` wrote, for a model's block and pixel size."""

    def __init__(
        self, path: PathLike, names: Sequence[str], side: int, pixel_size: float, white_levels: Mapping[str, float]
    ) -> None:
        raster = InputRaster(path, SILENT)
        remedy = "Run 'Block features' again with the settings of the training samples, or classify the orthophoto."
        stored = list(raster.band_names.values())
        try:
            record = json.loads(raster.metadata.get(FEATURES_KEY, ""))
            version = record["format"]
            own_side = record["block_pixels"]
            own_pixel = float(record["pixel_size"])
            own_levels = dict(record["white_levels"])
        except (ValueError, KeyError, TypeError) as error:
            raise SubstrateError(f"'{path}' is not a raster made by 'Block features'. {remedy}") from error
        grid = raster.grid()
        if version != _FEATURES_FORMAT:
            raise SubstrateError(f"'{path}' was made by a newer Substrate Mapper. Update the plugin.")
        if own_side != side or abs(own_pixel / pixel_size - 1) > SAME_PIXEL_SIZE:
            raise SubstrateError(
                f"'{path}' has blocks of {own_side} pixels of {own_pixel:.4g} m, but the model needs {side} pixels "
                f"of {pixel_size:.4g} m. {remedy}"
            )
        if abs(grid.cell_size / (own_side * own_pixel) - 1) > 1e-3:
            raise SubstrateError(f"'{path}' was resampled after its features were measured. {remedy}")
        if any(white_levels.get(kind, level) != level for kind, level in own_levels.items()):
            raise SubstrateError(f"'{path}' has white at {own_levels}, but the model at {dict(white_levels)}. {remedy}")
        missing = [name for name in names if name not in stored]
        if missing:
            raise SubstrateError(f"'{path}' lacks the model's features {listing(missing)}. {remedy}")
        super().__init__(grid, names or stored[:1])
        self._bands = [stored.index(name) + 1 for name in self.names]
        self._input = raster

    def close(self) -> None:
        self._input.close()

    def read(self, window: Window) -> np.ndarray:
        inner = window.overlap(self.grid.window) or window
        with self._input.handle() as dataset:
            values = read_bands(dataset, inner, self._bands)
            shown = self._input.unmasked(dataset, inner)
        for plane, band in zip(values, self._bands):
            shown &= ~(self._input.no_data[band].stated(plane) | is_mark(plane))
        return padded(np.where(shown, values, np.float32(np.nan)), inner, window, np.nan)


def model_for_features(model: Model, features: PathLike | None, progress: Progress) -> Model:
    """The model itself, unless a stored raster of `features` lacks some that it needs and serves its stand-in."""
    if not (features and model.stand_in):
        return model
    with closing(InputRaster(features, SILENT)) as raster:
        stored = set(raster.band_names.values())

    def is_served(one: Model) -> bool:
        return stored.issuperset(without_predictors(one.features))

    if is_served(model) or not is_served(model.stand_in):
        return model
    progress.warn(
        f"{raster.title} lacks the model's newest features, so the map is made with the extended ones, by a second "
        "model that was fitted to the same samples. The training scores are not those of this map, and its confidence "
        "is not calibrated. For both, run 'Block features' again, or make the samples with that raster's FEATURE_SET."
    )
    return model.stand_in


def feature_metadata(side: int, pixel_size: float, white_levels: Mapping[str, float]) -> dict[str, str]:
    """What `SavedFeatures` needs to know of a feature raster."""
    record = {"format": _FEATURES_FORMAT, "block_pixels": side, "pixel_size": pixel_size, "white_levels": white_levels}
    return {FEATURES_KEY: json.dumps(record)}
