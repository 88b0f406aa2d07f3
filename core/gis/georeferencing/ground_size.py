"""A raster's grid, with the true size of its cells on the ground."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from osgeo import gdal, osr

from ...absurd_sizes import check_against_file
from ...errors import SubstrateError
from ..gdal_calls import checked, collected_errors
from .crs import defined_crs, spatial_reference
from .grid import Grid

# Our own rasters carry their ground cell size, where no CRS gives it.
CELL_SIZE_KEY = "SUBSTRATE_CELL_SIZE"
# Where QGIS draws a frame that has no georeference, and so where polygons drawn on it lie.
PLAIN_FRAME = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
# UTM and national grids are this true to scale; users expect their nominal sizes.
_NEGLIGIBLE_DISTORTION = 0.002


class CellSize(NamedTuple):
    width: float  # ground metres
    height: float
    area: float


def dataset_grid(dataset: gdal.Dataset, cell_size: float | None = None, crs: str = "") -> Grid:
    """The raster's grid. A given `cell_size` (metres) or `crs` overrides the file's."""
    name = dataset.GetDescription()
    given_crs = crs
    with collected_errors():
        transform = dataset.GetGeoTransform(can_return_null=True)
        placed = transform is not None and tuple(transform) != (0, 1, 0, 0, 0, 1)
        crs = defined_crs(crs or dataset.GetProjection()) if placed else ""
    if not placed and dataset.GetGCPCount():
        raise SubstrateError(f"'{name}' is placed by control points. Warp it first: Raster > Projections > Warp.")
    grid = Grid(dataset.RasterXSize, dataset.RasterYSize, tuple(transform) if placed else PLAIN_FRAME, crs, 1, 1, 1)

    if not 0 < abs(grid.transform[1] * grid.transform[5] - grid.transform[2] * grid.transform[4]) < math.inf:
        raise SubstrateError(f"The georeference of '{name}' gives its pixels no size. Georeference it again.")

    if cell_size is not None:
        check_against_file(cell_size, _stated_size(grid), name)
    stored = dataset.GetMetadataItem(CELL_SIZE_KEY)
    units = math.hypot(grid.transform[1], grid.transform[4])
    if cell_size is None and stored and not given_crs:
        metres, stored_units = map(float, stored.split())
        # A copy that was resampled or reprojected keeps the metadata but not the cell.
        cell_size = metres if math.isclose(units, stored_units, rel_tol=1e-9) else None
    if cell_size is not None:
        sizes = CellSize(cell_size, cell_size, cell_size**2)
    elif crs:
        sizes = _ground_cell(grid, name)
    else:
        raise SubstrateError(
            f"'{name}' has no {'coordinate system' if placed else 'georeference'}, so its size on the ground is "
            "unknown. Assign its CRS or georeference it; or, where the step has the advanced parameter "
            "PIXEL_SIZE, give its pixel size in metres."
        )
    return Grid(grid.width, grid.height, grid.transform, crs, *sizes)


def _stated_size(grid: Grid) -> float | None:
    with suppress(SubstrateError):
        return math.sqrt(_ground_cell(grid, "").area) if grid.crs else None
    return None


def is_unplaced(grid: Grid) -> bool:
    """Whether it is a frame without a georeference, or a map of one. All such lie on one spot."""
    return not grid.crs and grid.transform[0] == grid.transform[3] == 0


def ground_grid(width: int, height: int, transform: tuple[float, ...], crs: str, name: str) -> Grid:
    unsized = Grid(width, height, tuple(map(float, transform)), crs, 1, 1, 1)
    return Grid(width, height, unsized.transform, crs, *_ground_cell(unsized, name))


def cell_size_metadata(grid: Grid) -> dict[str, str]:
    """Nothing where the CRS gives the same size, so that a reprojected copy cannot inherit a stale one."""
    with suppress(SubstrateError):
        if grid.crs and math.isclose(_ground_cell(grid, "").area, grid.cell_area, rel_tol=1e-3):
            return {}
    return {CELL_SIZE_KEY: f"{math.sqrt(grid.cell_area)!r} {math.hypot(grid.transform[1], grid.transform[4])!r}"}


def _ground_cell(grid: Grid, name: str) -> CellSize:
    """Of the middle cell."""
    reference = spatial_reference(grid.crs)
    step = min(grid.width, grid.height, 100) / 2
    middle = np.array([grid.width, grid.height]) / 2
    points = grid.to_world(middle + step * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]))
    _, xx, xy, _, yx, yy = grid.transform
    unit = reference.GetLinearUnits()
    nominal = CellSize(math.hypot(xx, yx) * unit, math.hypot(xy, yy) * unit, abs(xx * yy - xy * yx) * unit**2)
    if not (reference.IsProjected() or reference.IsGeographic()):
        return nominal

    geographic = reference.CloneGeogCS()
    geographic.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    if reference.IsProjected():
        with checked(f"'{name}' lies outside its coordinate system", "Assign the CRS that it was made in."):
            points = np.array(osr.CoordinateTransformation(reference, geographic).TransformPoints(points.tolist()))
    longitude, latitude = points[:, :2].T * geographic.GetAngularUnits()
    if not (np.abs(latitude) <= math.pi / 2).all():
        raise SubstrateError(f"'{name}' lies outside its coordinate system. Assign the CRS that it was made in.")

    squash = (reference.GetSemiMinor() / reference.GetSemiMajor()) ** 2
    normal = reference.GetSemiMajor() / np.sqrt(1 - (1 - squash) * np.sin(latitude) ** 2)
    ring = normal * np.cos(latitude)
    space = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), normal * squash * np.sin(latitude)])
    across = (space[0] - space[1]) / (2 * step)
    down = (space[2] - space[3]) / (2 * step)
    width, height, area = (float(np.linalg.norm(vector)) for vector in (across, down, np.cross(across, down)))
    if reference.IsProjected() and np.allclose((width, height), nominal[:2], _NEGLIGIBLE_DISTORTION, 0):
        return nominal
    return CellSize(width, height, area)
