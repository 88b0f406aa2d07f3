"""Stones on their way to the tables: those that the network outlined, or those that the user gave back."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..errors import SubstrateError
from ..gis.tables.layer import Layer
from ..gis.vectors.grid_shapes import layer_reprojection
from ..gis.vectors.polygon_edges import Edges, moved_polygon, polygon_edges
from ..gis.vectors.wkb import polygons_wkb
from ..running.progress import Progress
from .outlining.judge import Outlines
from .settings import PHOTO_FIELD
from .survey import Sizes, Survey

# An outline that runs this near a photograph's edge, for this share of its width, is cut by it.
_AT_THE_EDGE = 1.5  # pixels
_CUT_ALONG = 0.25


class Batch(NamedTuple):
    edges: Edges  # in the picture's pixels
    sizes: Sizes
    geometries: list[bytes | None]  # in the picture's CRS
    cut: np.ndarray
    given: dict[str, list[Any]]  # columns that the stones bring with them


def found_batch(outlines: Outlines, survey: Survey) -> Batch:
    """Without the stones that lie in no plot."""
    rings = outlines.stars.rings.astype(float)
    in_plots = np.zeros(len(rings), bool)
    for members in survey.sizes(Edges.of_rings(rings)).members.values():
        in_plots[members] = True
    rings = rings[in_plots]
    edges = Edges.of_rings(rings)
    in_world = survey.picture.grid.to_world(rings).reshape(rings.shape)
    confidence = outlines.confidence[in_plots].astype(float).round(2).tolist()
    return Batch(edges, survey.sizes(edges), polygons_wkb(in_world), outlines.cut[in_plots], {"confidence": confidence})


def edited_batch(layer: Layer, survey: Survey, progress: Progress) -> Batch:
    """Every row is kept, and every size is measured anew."""
    picture = survey.picture
    if layer.geometries is None:
        raise SubstrateError("The STONES layer has no geometry. Choose the layer of outlines, saved as a GeoPackage.")
    reproject = layer_reprojection(layer, picture.grid, "stones", progress)
    edges = polygon_edges(layer.geometries, progress).moved(lambda points: picture.grid.to_cells(reproject(points)))
    sizes = survey.sizes(edges)
    if len(layer) and not any(map(len, sizes.members.values())):
        raise SubstrateError(
            "No polygon of the STONES layer lies in a plot of this picture. Choose the picture that they were drawn "
            "on, and check the layer's CRS."
        )
    outlined = sizes.pixels.area > 0
    if layer.find(PHOTO_FIELD) and not picture.grid.crs:
        stated = [name if drawn else None for name, drawn in zip(layer.column(PHOTO_FIELD), outlined)]
        picture.check_owners(stated, sizes.photographs, "stones")
    if not outlined.all():
        rows = layer.rows(np.flatnonzero(~outlined).tolist(), 5, "stone_id")
        progress.warn(f"Rows {rows} of STONES have no outline, and are not counted.")
    marked = layer.column("cut") if layer.find("cut") else [0] * len(layer)
    cut = np.array([value in (1, "1") for value in marked], bool) | cut_by_edge(edges, sizes, survey)
    geometries = [moved_polygon(wkb, reproject) if wkb else None for wkb in layer.geometries]
    return Batch(edges, sizes, geometries, cut, layer.columns)


def cut_by_edge(edges: Edges, sizes: Sizes, survey: Survey) -> np.ndarray:
    windows = np.array([photograph.window for photograph in survey.picture.photographs])[
        sizes.photographs[edges.owners]
    ]
    middles = (edges.starts + edges.ends) / 2
    room = np.minimum(middles - windows[:, :2], windows[:, 2:] - middles).min(axis=1)
    lengths = np.hypot(*(edges.ends - edges.starts).T)
    return np.bincount(edges.owners, lengths * (room < _AT_THE_EDGE), edges.polygons) > _CUT_ALONG * sizes.pixels.b
