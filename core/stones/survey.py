"""The plots of a picture and their scales: all that it takes to turn outlines into sizes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import SubstrateError
from ..gis.tables.layer import Layer
from ..gis.vectors.grid_shapes import Shape, layer_shapes
from ..gis.vectors.polygon_edges import Edges, moved_polygon, polygon_edges
from ..running.progress import Progress, listing
from .axes import Ellipses, ellipses
from .photographs import Picture
from .places import Place, read_places
from .rulers import read_rulers
from .scales import Scale
from .settings import PHOTO_FIELD, StoneSettings


@dataclass(frozen=True)
class StonePlot:
    name: str
    photograph: int
    shape: Shape  # in the picture's pixels
    edges: Edges
    scale: Scale | None
    geometry: bytes | None  # its place: a polygon on an orthophoto, and else a point
    placed_by: str | None


class Sizes(NamedTuple):
    """Of some stones."""

    pixels: Ellipses
    millimetres: Ellipses  # NaN without a scale
    photographs: np.ndarray  # -1 for none
    members: dict[int, np.ndarray]  # by plot, the stones whose middles lie in it


@dataclass(frozen=True)
class Survey:
    picture: Picture
    scales: list[Scale | None]  # by photograph
    plots: list[StonePlot]
    places: list[Place]  # by photograph; none for an orthophoto
    crs: str  # of the plots' geometries

    def sizes(self, edges: Edges) -> Sizes:
        """`edges` are in the picture's pixels."""
        pixels = ellipses(edges)
        photographs = self.picture.photograph_at(pixels.middles)
        millimetres = Ellipses(*(np.full_like(values, np.nan) for values in pixels))
        for number in np.unique(photographs[photographs >= 0]):
            if scale := self.scales[number]:
                own = photographs == number
                for values, found in zip(millimetres, ellipses(edges.only(own).moved(scale.to_millimetres))):
                    values[own] = found
        members = {}
        for number, plot in enumerate(self.plots):
            near = np.flatnonzero(plot.shape.bounds.holds(pixels.middles) & (photographs == plot.photograph))
            if len(near):
                members[number] = near[plot.edges.encloses(pixels.middles[near])]
        return Sizes(pixels, millimetres, photographs, members)


class Drawn(NamedTuple):
    """The user's layers."""

    area: Layer | None = None
    rulers: Layer | None = None
    places: Layer | None = None
    stones: Layer | None = None  # only for the scale that they were measured with


def plan_survey(picture: Picture, drawn: Drawn, settings: StoneSettings, progress: Progress) -> Survey:
    """A plot is a polygon of `area`. Without that layer it is a photograph's frame, or else the whole photograph."""
    grid = picture.grid
    area, rulers, table, stones = drawn
    if grid.crs and table is not None:
        raise SubstrateError("PLACES is for photographs, but this picture has a georeference. Leave PLACES empty.")
    if settings.ruler_length and rulers is None:
        raise SubstrateError("RULER_LENGTH needs the ruler itself. Draw a line along it, and give that in RULERS.")
    places, crs = ([], grid.crs) if grid.crs else read_places(picture.photographs, table, settings.places_crs, progress)
    ruled = {} if rulers is None else read_rulers(rulers, picture, settings.ruler_length, progress)
    scales = [
        ruled[number].scale if number in ruled else (places and places[number].scale) or picture.scale
        for number in range(len(picture.photographs))
    ]
    if stones is not None:
        scales = [
            scale or _earlier_scale(stones, one.name, progress) for scale, one in zip(scales, picture.photographs)
        ]
    if ruled and picture.scale:
        progress.info(f"A ruler or frame overrules the {picture.scale.source}.")

    def plot(name: str, number: int, shape: Shape) -> StonePlot:
        geometry = places[number].point if places else moved_polygon(shape.wkb, grid.to_world)
        placed_by = places[number].source if places else "georeference"
        return StonePlot(name, number, shape, polygon_edges([shape.wkb]), scales[number], geometry, placed_by)

    if area is not None:
        return Survey(picture, scales, [plot(*found) for found in _drawn_plots(area, picture, progress)], places, crs)
    plots = []
    for number, photograph in enumerate(picture.photographs):
        frame = ruled[number].frame if number in ruled else None
        whole = Shape.of_ring(photograph.window.corners)
        shape = whole if frame is None else Shape.of_ring(frame).overlap(whole) or whole
        plots.append(plot(places[number].plot if places else photograph.name, number, shape))
    return Survey(picture, scales, plots, places, crs)


def _earlier_scale(stones: Layer, photograph: str, progress: Progress) -> Scale | None:
    """That which a photograph's stones were measured with, unless it took out a tilt."""
    if not all(map(stones.find, (PHOTO_FIELD, "b_mm", "b_px"))):
        return None
    rows = zip(*map(stones.column, (PHOTO_FIELD, "b_mm", "b_px")))
    own = [sizes for name, *sizes in rows if name == photograph and all(isinstance(size, float) for size in sizes)]
    millimetres, pixels = np.reshape(own, (-1, 2)).T
    if not (millimetres.sum() > 0 and pixels.sum() > 0):
        return None
    size = millimetres.sum() / pixels.sum()
    # The fields are rounded to a tenth of a pixel.
    if (np.abs(millimetres / size - pixels) > 0.1 + 0.005 * pixels).mean() > 0.02:
        return None
    progress.info(f"'{photograph}' keeps the scale that its stones were measured with: {size:.4g} mm a pixel.")
    return Scale.even(size, size, "earlier measurement")


def _drawn_plots(area: Layer, picture: Picture, progress: Progress) -> list[tuple[str, int, Shape]]:
    """The name of each, and its part in the photograph that holds the most of it."""
    wholes = [Shape.of_ring(photograph.window.corners) for photograph in picture.photographs]
    found = []
    missed = []
    for name, shape in zip(area.row_names(), layer_shapes(area, picture.grid, "area", progress)):
        parts = {number: part for number, whole in enumerate(wholes) if shape and (part := shape.overlap(whole))}
        if parts:
            number = max(parts, key=lambda number: parts[number].area)
            found.append((name, number, parts[number]))
        else:
            missed.append(name)
    if not found:
        raise SubstrateError(
            "No polygon of the area layer overlaps the raster. Check the layer, its filter and its CRS."
        )
    if missed:
        progress.warn(f"The plots {listing(missed)} are no polygons on the picture, and are left out.")
    return found
