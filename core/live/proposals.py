"""Patches to start from, named by the built-in grain-size estimator."""

from __future__ import annotations

from contextlib import closing

import numpy as np
from scipy import ndimage

from ..classes.sizes import size_text
from ..gis.georeferencing.grid import Window
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.pixel_reading import Raster
from ..gis.tables.layer import new_layer
from ..gis.vectors.grid_shapes import Shape, shapes_mask
from ..gis.vectors.wkb import polygon_wkb
from ..gis.writing.outputs import working_folder
from ..grainsize.built_in.block_size import stone_block_side
from ..grainsize.settings import GrainMapSettings, GrainPreset
from ..paths import PathLike
from ..running.progress import SILENT, Progress
from ..settings import ImagerySettings, MapReadingSettings
from ..workflows.grain_size.grain_size import grain_size
from .events import Proposal
from .finished import FinishedFeatures

_SQUARE = 16  # blocks across a square that the estimator reads
_MOST_SQUARES = 32
_PATCH = 3  # blocks across a proposed patch
_A_CLASS = 3  # patches that are proposed for each class
_APART = 8  # blocks between two patches of one class
_SURELY_LEAFY = 2  # log odds
_VEGETATION = 255  # a code that no class of sizes has


def propose(
    features: FinishedFeatures,
    source: PathLike,
    imagery: ImagerySettings,
    view: Window,
    painted: list[Shape],
    progress: Progress,
) -> list[Proposal]:
    """A few patches of each class in the view, away from what is painted. The classes take turns."""
    squares = _squares(features, view)
    if not squares:
        return []
    names, all_codes = _estimated_classes(features, source, imagery, squares, progress)
    names[_VEGETATION] = "Vegetation"
    found: dict[int, list[tuple[float, int, int]]] = {}
    for square, codes in zip(squares, all_codes):
        values, coverage = features.read_with_coverage(square)
        codes[(codes == 0) & (values[features.names.index("looks_leafy")] > _SURELY_LEAFY)] = _VEGETATION
        codes[(coverage < 1) | ndimage.maximum_filter(shapes_mask(painted, square), 3)] = 0
        for code in np.unique(codes[codes > 0]).tolist():
            whole = ndimage.minimum_filter(codes == code, _PATCH, mode="constant")
            inside = ndimage.uniform_filter((codes == code) * 1.0, 2 * _PATCH + 1, mode="constant")
            found.setdefault(code, []).extend(
                (inside[row, column], square.left + column, square.top + row)
                for row, column in np.argwhere(whole).tolist()
            )
    chosen = [(turn, code, place) for code, places in found.items() for turn, place in enumerate(_spread(places))]
    return [_proposal(names[code], *place) for _, code, place in sorted(chosen)]


def _squares(features: FinishedFeatures, view: Window) -> list[Window]:
    """Spread evenly over what the view shows of the image."""
    parts = (tile.overlap(view) for tile in features.imaged(features.under(view)))
    squares = [square for part in parts if part for square in part.tiles(_SQUARE, _SQUARE)]
    squares = [square for square in squares if min(square.shape) >= _PATCH]
    order = np.random.default_rng(0).permutation(len(squares))[: 4 * _MOST_SQUARES]
    return [squares[index] for index in order if features.read_with_coverage(squares[index])[1].any()][:_MOST_SQUARES]


def _estimated_classes(
    features: FinishedFeatures, source: PathLike, imagery: ImagerySettings, squares: list[Window], progress: Progress
) -> tuple[dict[int, str], list[np.ndarray]]:
    """The names of the classes of `grain_size`, and its code at the middle of each block of each square."""
    grid = features.grid
    photo = features.photo
    settings = GrainMapSettings()
    outlines: list[bytes | None] = [polygon_wkb(grid.to_world(square.corners)) for square in squares]
    area = new_layer({"square": list(range(len(squares)))}, outlines, "Polygon", grid.crs)
    side = stone_block_side(photo, settings.block_size, progress)
    ratio = features.side / side
    codes = []
    with working_folder() as folder:
        sizes = folder / "sizes.tif"
        classes = folder / "classes.tif"
        grain_size(
            source, None, GrainPreset.BUILT_IN, sizes, area=area, classes=classes, imagery=imagery, feedback=progress
        )
        with closing(Raster(classes)) as raster:
            for square in squares:
                window = square.scaled(ratio)
                rows, columns = ((np.mgrid[square.slices] + 0.5) * ratio).astype(int)
                codes.append(raster.read(window, [1], 0)[0][rows - window.top, columns - window.left])
        with ClassMap(classes, MapReadingSettings(), SILENT) as class_map:
            return dict(class_map.names), codes


def _spread(places: list[tuple[float, int, int]]) -> list[tuple[int, int]]:
    """Those that lie deepest in their class, but not side by side."""
    chosen: list[tuple[int, int]] = []
    for _, column, row in sorted(places, reverse=True):
        if len(chosen) < _A_CLASS and all(max(abs(column - x), abs(row - y)) >= _APART for x, y in chosen):
            chosen.append((column, row))
    return chosen


def _proposal(name: str, column: int, row: int) -> Proposal:
    window = Window(column, row, column + 1, row + 1).grown(_PATCH // 2)
    state, _, grain = name.partition(" ")
    if not grain:
        return Proposal(name, window, "It looks like plants.")
    doubt = " Sizes under water are untested." * (state == "Wet")
    if grain.startswith("finer"):
        return Proposal(name, window, f"The picture shows no stones here, so it may be sand or fine gravel.{doubt}")
    return Proposal(name, window, f"Its median grain size is estimated at {size_text(name)}.{doubt}")
