"""Turn features into a map, with its confidence and class probabilities."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import SubstrateError
from ..gis.class_map import map_writer
from ..gis.grid import Window
from ..gis.rasters import RasterWriter
from ..gis.styles import confidence_style, write_style
from ..learning.model import Model
from ..parallel import run_jobs
from ..progress import Progress
from .sources import TILE_OPTIONS, FeatureSource


@dataclass(frozen=True)
class MapFiles:
    classes: Path
    confidence: Path | None = None
    probabilities: Path | None = None


def write_map(
    source: FeatureSource, model: Model, area: np.ndarray | None, files: MapFiles, threads: int, progress: Progress
) -> dict[str, float]:
    """Classify the blocks in `area` (all, if None). Returns the mapped hectares of each class."""

    def predict_tile(tile: Window) -> np.ndarray:
        features = source.read(tile)
        known = np.isfinite(features).all(axis=0)
        if area is not None:
            known &= area[tile.slices]
        probabilities = np.full((len(model.classes), *tile.shape), np.nan)
        probabilities[:, known] = model.predictor.probabilities(features[:, known].T, progress).T
        return probabilities

    tiles = [tile for tile in source.tiles() if area is None or area[tile.slices].any()]
    counts = np.zeros(len(model.classes) + 1, np.int64)
    with ExitStack() as stack:

        def float_writer(path: Path | None, bands: tuple[str, ...]) -> RasterWriter | None:
            if path is None:
                return None
            return stack.enter_context(RasterWriter(path, source.grid, bands, np.float32, np.nan, None, TILE_OPTIONS))

        classes = stack.enter_context(map_writer(files.classes, source.grid, model.classes, TILE_OPTIONS))
        confidence = float_writer(files.confidence, ("confidence",))
        shares = float_writer(files.probabilities, model.classes)
        for probabilities, tile in zip(run_jobs(predict_tile, tiles, threads, progress), tiles):
            codes = np.where(np.isnan(probabilities[0]), 0, probabilities.argmax(axis=0) + 1)
            counts += np.bincount(codes.ravel(), minlength=len(counts))
            classes.write(tile, codes)
            if confidence:
                confidence.write(tile, probabilities.max(axis=0))
            if shares:
                shares.write(tile, probabilities)
    if not counts[1:].any():
        where = "The orthophoto" if area is None else "The part of the orthophoto inside the area"
        raise SubstrateError(f"{where} has no valid pixels. Check its no-data value and alpha band, and the area.")
    if files.confidence:
        write_style(files.confidence, confidence_style())
    return {name: count * source.grid.cell_area / 1e4 for name, count in zip(model.classes, counts[1:].tolist())}
