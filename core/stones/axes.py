"""A stone's axes: those of the ellipse that has the same second moments as its outline."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..gis.vectors.polygon_edges import Edges


class Ellipses(NamedTuple):
    """All but the area is NaN for an outline that has none."""

    middles: np.ndarray  # (n, 2)
    area: np.ndarray  # of the outline itself
    a: np.ndarray  # the long axis, end to end
    b: np.ndarray
    direction: np.ndarray  # of the long axis: degrees clockwise from up, 0 to 180, where y runs down


def ellipses(edges: Edges) -> Ellipses:
    """Each edge makes a triangle with a corner of its polygon, and the triangles' moments add up.

    A rectangle's ellipse is 2 / sqrt(3) times as long and as wide as itself:

    >>> found = ellipses(Edges.of_rings(np.array([[(0, 0), (6, 0), (6, 3), (0, 3)]], float)))
    >>> [round(float(value[0]), 2) for value in found[1:]]
    [18.0, 6.93, 3.46, 90.0]
    """
    origins = np.zeros((edges.polygons, 2))
    origins[edges.owners] = edges.starts
    x0, y0 = (edges.starts - origins[edges.owners]).T
    x1, y1 = (edges.ends - origins[edges.owners]).T
    triangles = (x0 * y1 - x1 * y0) / 2
    area = np.bincount(edges.owners, triangles, edges.polygons)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(edges.owners, triangles * values, edges.polygons) / np.where(area == 0, np.nan, area)

    x = mean(x0 + x1) / 3
    y = mean(y0 + y1) / 3
    xx = mean(x0**2 + x0 * x1 + x1**2) / 6 - x**2
    yy = mean(y0**2 + y0 * y1 + y1**2) / 6 - y**2
    xy = mean(2 * x0 * y0 + x0 * y1 + x1 * y0 + 2 * x1 * y1) / 12 - x * y
    spread = np.hypot(xx - yy, 2 * xy)
    a, b = (np.sqrt(8 * (xx + yy + sign * spread).clip(0)) for sign in (1, -1))
    direction = (90 + np.degrees(np.arctan2(2 * xy, xx - yy)) / 2) % 180
    return Ellipses(origins + np.column_stack([x, y]), np.abs(area), a, b, direction)
