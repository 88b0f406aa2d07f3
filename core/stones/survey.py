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
from .picture.photographs import Picture
from .picture.places import Place, read_places
from .picture.rulers import read_rulers
from .picture.scale_choice import choose_scales
from .picture.scales import Scale
from .settings import StoneSettings


@dataclass(frozen=True)
class StonePlot:
    name: str
    photograph: int
    shape: Shape  # in the picture's pixels
    edges: Edges
    scale: Scale | None
    place: Place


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
    crs: str  # of the plots' places
    only_in_plots: bool  # else whole photographs are searched, so that a frame can be clicked anew

    @property
    def searched(self) -> list[Shape]:
        if self.only_in_plots:
            return [plot.shape for plot in self.plots]
        return [photograph.shape for photograph in self.picture.photographs]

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
    scales = choose_scales(picture, ruled, places, stones, progress)

    def plot(name: str, number: int, shape: Shape) -> StonePlot:
        if places:
            place = places[number]._replace(plot=name)
        else:
            place = Place(name, moved_polygon(shape.wkb, grid.to_world), "georeference", None)
        return StonePlot(name, number, shape, polygon_edges([shape.wkb]), scales[number], place)

    if area is not None:
        plots = [plot(*found) for found in _drawn_plots(area, picture, progress)]
        return Survey(picture, scales, plots, crs, only_in_plots=True)
    plots = []
    for number, photograph in enumerate(picture.photographs):
        frame = ruled[number].frame if number in ruled else None
        whole = photograph.shape
        shape = whole if frame is None else Shape.of_ring(frame).overlap(whole) or whole
        plots.append(plot(places[number].plot if places else photograph.name, number, shape))
    return Survey(picture, scales, plots, crs, only_in_plots=False)


def _drawn_plots(area: Layer, picture: Picture, progress: Progress) -> list[tuple[str, int, Shape]]:
    """The name of each, and its part in the photograph that holds the most of it."""
    wholes = [photograph.shape for photograph in picture.photographs]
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
    used = {number for _, number, _ in found}
    if bare := [one.name for number, one in enumerate(picture.photographs) if number not in used]:
        progress.warn(f"The photographs {listing(bare)} have no plot polygon, and are left out.")
    return found
