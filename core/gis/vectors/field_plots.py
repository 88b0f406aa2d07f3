"""Field plots as squares on the ground."""

from __future__ import annotations

import numpy as np
from osgeo import ogr

from ...errors import SubstrateError
from ...running.progress import Progress
from ..gdal_calls import checked
from ..georeferencing.crs import defined_crs, reprojection, spatial_reference
from ..georeferencing.degrees import WGS84, look_like_degrees
from ..georeferencing.grid import Window
from ..georeferencing.ground_size import ground_grid
from ..tables.layer import Layer
from .coordinate_columns import coordinate_pairs, located
from .pair_choice import pair_in
from .wkb import middles, polygon_wkb, simple_parts

_METRES_A_DEGREE = 111_200


def with_geometry(layer: Layer, crs: str, what: str, progress: Progress) -> Layer | None:
    """The layer with geometries and a CRS; None for a table without coordinates. `crs` is for x and y columns.

    A plot's coordinates may stand on only one of its rows.
    """
    named = layer.find("wkt") or coordinate_pairs(layer)
    if layer.geometries is None and not named:
        return None
    found = located(layer, what, blanks=True, pair=pair_in(layer, crs, what, progress))
    points = middles(list(dict.fromkeys(found.geometries or ())))
    crs = defined_crs(found.crs) or crs
    degrees = look_like_degrees(points)
    if not crs:
        hint = " They look like degrees: for longitude and latitude from a GPS, that is EPSG:4326." * degrees
        raise SubstrateError(f"The {what} layer has coordinates but no coordinate system. Choose it in CRS.{hint}")
    if degrees and spatial_reference(crs).IsProjected():
        middle = np.nanmedian(points, axis=0)
        if not _serves(crs, *middle) and _serves(crs, *middle[::-1]):
            raise SubstrateError(
                f"The {what} layer seems to have degrees of latitude in x and longitude in y. Swap them."
            )
        progress.warn(
            f"The coordinates of the {what} layer look like degrees, so x is read as longitude and y as latitude on "
            "WGS 84, and not in the CRS that was given. Check where the plots lie."
        )
        crs = WGS84
    if spatial_reference(crs).IsGeographic() and (np.abs(points[:, 1]) > 90).any():
        raise SubstrateError(f"The y of the {what} layer is no latitude in degrees. Check the CRS, or swap x and y.")
    return Layer(found.columns, found.ids, found.geometries, spatial_reference(crs).ExportToWkt(["FORMAT=WKT2_2018"]))


def _serves(crs: str, longitude: float, latitude: float) -> bool:
    """Whether a place is in or near the area that a CRS is meant for."""
    reference = spatial_reference(crs)
    code = reference.GetAuthorityCode(None)
    area = spatial_reference(f"{reference.GetAuthorityName(None)}:{code}").GetAreaOfUse() if code else None
    return area is not None and (
        area.west_lon_degree - 3 <= longitude <= area.east_lon_degree + 3
        and area.south_lat_degree - 3 <= latitude <= area.north_lat_degree + 3
    )


def plot_places(outlines: list[bytes | None], crs: str) -> np.ndarray:
    """(n, 2): the middles in metres, near enough to compare distances; NaN for a plot without a place."""
    points = middles(outlines)
    reference = spatial_reference(crs)
    if not reference.IsGeographic() or np.isnan(points).all():
        return points * reference.GetLinearUnits()
    return points * _METRES_A_DEGREE * (np.cos(np.radians(np.nanmedian(points[:, 1]))), 1)


def plot_outline(name: str, geometries: list[bytes], size: float, crs: str) -> bytes | None:
    """A plot's own polygon, or a square of `size` metres round the middle of its points."""
    with checked("A plot's geometry cannot be read", "Export the layer again."):
        shapes = [ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry() for wkb in dict.fromkeys(geometries)]
        shapes = [shape for shape in shapes if not shape.IsEmpty()]
        if not shapes or shapes[0].GetDimension() == 2:
            return _multipolygon(shapes[0]) if shapes else None
        points = np.array([shape.Centroid().GetPoint_2D() for shape in shapes])
    if not np.isfinite(points).all():
        return None
    x, y = points.mean(axis=0)
    unit = 1e-5 if spatial_reference(crs).IsGeographic() else 1.0
    grid = ground_grid(2, 2, (x - unit, unit, 0, y + unit, 0, -unit), crs, "A plot")
    if np.ptp(grid.to_metres(grid.to_cells(points)), axis=0).max() > max(20 * size, 200):
        raise SubstrateError(
            f"The rows of the plot {name} lie far apart. Check their coordinates, and give each plot a name of its own."
        )
    corners = grid.to_world(1 + grid.from_metres((Window(0, 0, 1, 1).corners - 0.5) * size))
    return _multipolygon(ogr.CreateGeometryFromWkb(polygon_wkb(corners)))


def polygons_in(layer: Layer, crs: str, what: str) -> list[bytes]:
    """The layer's polygons, brought into a CRS."""
    reproject = reprojection(defined_crs(layer.crs), crs, f"The {what} layer") or (lambda points: points)
    result = []
    with checked(f"The {what} layer cannot be read", "Export it again."):
        for wkb in filter(None, layer.geometries or ()):
            for part in simple_parts(shape := ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry(), "POLYGON"):
                for ring in map(part.GetGeometryRef, range(part.GetGeometryCount())):
                    for index, (x, y) in enumerate(reproject(np.array(ring.GetPoints())[:, :2]).tolist()):
                        ring.SetPoint_2D(index, x, y)
            result += [_multipolygon(shape)] if shape.GetDimension() == 2 else []
    if not result:
        raise SubstrateError(f"The {what} layer has no polygon. Check it and its filter.")
    return result


def _multipolygon(shape: ogr.Geometry) -> bytes:
    shape.FlattenTo2D()
    return bytes(ogr.ForceToMultiPolygon(shape).ExportToIsoWkb())
