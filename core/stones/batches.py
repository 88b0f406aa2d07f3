"""Stones on their way to the tables: those that the network outlined, or those that the user gave back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np

from ..errors import SubstrateError
from ..gis.tables.layer import Layer
from ..gis.vectors.grid_shapes import layer_reprojection
from ..gis.vectors.polygon_edges import Edges, moved_polygon, polygon_edges
from ..gis.vectors.wkb import polygons_wkb
from ..running.progress import Progress, listing
from .outlining.judge import Outlines
from .settings import PHOTO_FIELD
from .survey import Sizes, Survey

# An outline that runs this near a photograph's edge, for this share of its width, is cut by it.
_AT_THE_EDGE = 1.5  # pixels
_CUT_ALONG = 0.25
# The stones of a plot that was searched all over spread across at least this share of it.
_USUAL_SPREAD = 0.85
_ENOUGH_TO_TELL = 30  # stones


class Batch(NamedTuple):
    edges: Edges  # in the picture's pixels
    sizes: Sizes
    geometries: list[bytes | None]  # in the picture's CRS
    geometry_type: str
    cut: np.ndarray
    given: dict[str, list[Any]]  # columns that the stones bring with them


def found_batch(outlines: Outlines, survey: Survey) -> Batch:
    """With plot polygons, the stones that lie in none are left out."""
    rings = outlines.stars.rings.astype(float)
    in_plots = np.full(len(rings), not survey.only_in_plots)
    if survey.only_in_plots:
        for members in survey.sizes(Edges.of_rings(rings)).members.values():
            in_plots[members] = True
    rings = rings[in_plots]
    edges = Edges.of_rings(rings)
    in_world = survey.picture.grid.to_world(rings).reshape(rings.shape)
    confidence = outlines.confidence[in_plots].astype(float).round(2).tolist()
    return Batch(
        edges,
        survey.sizes(edges),
        polygons_wkb(in_world),
        "Polygon",
        outlines.cut[in_plots],
        {"confidence": confidence},
    )


def edited_batch(layer: Layer, survey: Survey, shown_shares: Sequence[float], progress: Progress) -> Batch:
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
    _warn_of_other_plots(layer, edges, sizes, survey, shown_shares, progress)
    marked = layer.column("cut") if layer.find("cut") else [0] * len(layer)
    cut = np.array([value in (1, "1") for value in marked], bool) | cut_by_edge(edges, sizes, survey)
    geometries = [moved_polygon(wkb, reproject) if wkb else None for wkb in layer.geometries]
    # A stone that the user has joined from two may be in two parts.
    return Batch(edges, sizes, geometries, "MultiPolygon", cut, layer.columns)


def _warn_of_other_plots(
    layer: Layer, edges: Edges, sizes: Sizes, survey: Survey, shown_shares: Sequence[float], progress: Progress
) -> None:
    """Where the plots do not seem to be those that the stones were found in."""
    unplotted = np.array([not name for name in layer.column("plot")] if layer.find("plot") else [False] * len(layer))
    grown = []
    for number, members in sizes.members.items():
        plot = survey.plots[number]
        if len(members) >= _ENOUGH_TO_TELL:
            corners = edges.starts[np.isin(edges.owners, members)]
            spread = cv2.contourArea(cv2.convexHull(np.float32(corners - corners[0])))
            if spread < _USUAL_SPREAD * plot.shape.area * shown_shares[number] or unplotted[members].mean() > 0.1:
                grown.append(plot.name)
    if grown:
        progress.warn(
            f"The plots {listing(grown)} seem larger than when the stones were found. Give the same AREA and RULERS "
            "as then. Ground that was not searched counts as finer than the stones."
        )


def cut_by_edge(edges: Edges, sizes: Sizes, survey: Survey) -> np.ndarray:
    windows = np.array([photograph.window for photograph in survey.picture.photographs])[
        sizes.photographs[edges.owners]
    ]
    middles = (edges.starts + edges.ends) / 2
    room = np.minimum(middles - windows[:, :2], windows[:, 2:] - middles).min(axis=1)
    lengths = np.hypot(*(edges.ends - edges.starts).T)
    return np.bincount(edges.owners, lengths * (room < _AT_THE_EDGE), edges.polygons) > _CUT_ALONG * sizes.pixels.b
