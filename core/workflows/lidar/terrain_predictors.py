"""Predictors of sediment facies from a DEM and lidar intensity."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import numpy as np

from ...errors import SubstrateError, require_one_of
from ...gis.georeferencing.grid import Window
from ...gis.rasters.measurements.kinds import Holds
from ...gis.rasters.measurements.measurement_raster import Surface
from ...gis.rasters.measurements.overlay import Overlay
from ...gis.rasters.measurements.terrain import FOOT, US_FOOT, horizontal_unit, stated_height_unit
from ...gis.vectors.grid_shapes import area_shapes, shapes_mask
from ...gis.vectors.lines import single_line
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.outputs import Outputs
from ...gis.writing.raster_writer import RasterWriter
from ...gis.writing.styles import range_style, write_style
from ...paths import PathLike
from ...running.parallel import running_jobs
from ...running.progress import Feedback, Progress, listing, step_progress
from ...settings import ComputeSettings
from ...terrain.predictors import TileInputs, band_names, tile_predictors
from ...terrain.settings import HeightUnit, TerrainSettings
from ...terrain.waterline import TILE, Reach, survey_water

_HOLDS = {"depth": Holds.DEPTHS, "green": Holds.LEVELS, "nir": Holds.LEVELS, "vegetation": Holds.MASK}
_DEEPEST = 20  # metres, as a median
_OPTIONS = ("COMPRESS=DEFLATE", "ZLEVEL=1", "PREDICTOR=3", "INTERLEAVE=BAND", "SPARSE_OK=YES")


def terrain_predictors(
    dem: PathLike,
    output: PathLike,
    *,
    depth: PathLike | None = None,
    wetted_area: LayerSource | None = None,
    green: PathLike | None = None,
    nir: PathLike | None = None,
    centreline: LayerSource | None = None,
    vegetation: PathLike | None = None,
    corridor: LayerSource | None = None,
    settings: TerrainSettings = TerrainSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> tuple[str, ...]:
    """Write the predictors of Díaz Gómez et al. (2022) on the DEM's grid, in metres.

    Give the water as either `depth` or `wetted_area`. The result goes into the `predictors` of `map_substrate`.

    Args:
        dem: The raster of ground elevations.
        output: The GeoTIFF to write, with one named band a predictor.
        depth: A raster that is above 0 in water: depths in the DEM's unit, or a mask.
        wetted_area: The water as polygons, in place of `depth`.
        green: A raster of green lidar intensity.
        nir: A raster of near-infrared lidar intensity.
        centreline: One line drawn downstream. Without it, one is traced through the water.
        vegetation: A mask or the height of the canopy. Cells where it is above 0 are left out.
        corridor: Polygons outside which cells are left out.
        settings: A `TerrainSettings`. `height_unit` is that of the elevations and depths, and `mask_water` leaves the
            wet cells out.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        The bands' names, in order. There are 11 from the terrain alone, and 15 with both intensities.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> bands = core.terrain_predictors(
        ...     "demo/dem.tif", "terrain.tif", depth="demo/depth.tif", green="demo/green.tif"
        ... )
        >>> len(bands), bands[:2]
        (14, ('detrended_elevation', 'green_intensity'))
    """
    progress = step_progress(feedback)
    water_inputs = "the water either as a depth raster (DEPTH) or as wetted-area polygons (WETTED_AREA)"
    require_one_of(bool(depth), wetted_area is not None, water_inputs)
    with ExitStack() as stack:
        terrain = stack.enter_context(Surface(dem, Holds.HEIGHTS, progress, crs=settings.crs))
        grid = terrain.grid
        metres = np.float32(_height_unit(terrain, settings.height_unit, progress))
        given = {"depth": depth, "green": green, "nir": nir, "vegetation": vegetation}
        overlays = {
            name: Overlay(stack.enter_context(Surface(path, _HOLDS[name], progress, on_ground=False)), grid, progress)
            for name, path in given.items()
            if path
        }
        rasters = [file for one in (terrain, *(overlay.surface for overlay in overlays.values())) for file in one.files]
        outputs = stack.enter_context(
            Outputs([*rasters, *map(source_file, (wetted_area, centreline, corridor))], progress)
        )
        path = outputs.raster(output)

        depth_unit = _depth_unit(overlays["depth"].surface, float(metres), progress) if depth else 0

        def polygons(source: LayerSource, what: str) -> Callable[[Window], np.ndarray]:
            return partial(shapes_mask, area_shapes(load_layer(source, progress), grid, progress, what))

        def heights(window: Window) -> np.ndarray:
            return terrain.read(window) * metres

        def depths(window: Window) -> np.ndarray:
            return overlays["depth"].read(window) * depth_unit

        water = overlays["depth"].mostly_positive if wetted_area is None else polygons(wetted_area, "wetted area")
        inside = None if corridor is None else polygons(corridor, "corridor")
        drawn = None if centreline is None else single_line(load_layer(centreline, progress), grid, progress)
        tiles = [tile for tile in grid.window.tiles(TILE, TILE) if not terrain.is_blank(tile.grown(1))]
        reach = Reach(grid, tiles, heights, water, depths if depth_unit else None)
        waterline = survey_water(reach, drawn, settings.flow, compute.threads, progress.part(0, 0.2))
        intensities: dict[str, int] = {
            name: overlays[name].surface.described_band(name) or 1 for name in ("green", "nir") if name in overlays
        }

        def measure(tile: Window) -> np.ndarray | None:
            ground = heights(tile.grown(1))
            wet = water(tile)
            kept = np.isfinite(ground[1:-1, 1:-1]) & ~(wet & settings.mask_water)
            if inside:
                kept &= inside(tile)
            if vegetation:
                kept &= ~overlays["vegetation"].mostly_positive(tile)
            if not kept.any():
                return None
            planes = {name: overlays[name].read(tile.grown(1), band) for name, band in intensities.items()}
            return tile_predictors(tile, grid, TileInputs(ground, planes, wet, kept), waterline)

        names = band_names(list(intensities))
        tops = []
        with RasterWriter(path, grid, names, np.float32, np.nan, None, _OPTIONS) as writer:
            results = stack.enter_context(
                running_jobs(measure, waterline.tiles, compute.threads, progress.part(0.2, 1))
            )
            for values, tile in zip(results, waterline.tiles):
                if values is not None:
                    writer.write(tile, values)
                    tops.append(float(np.nanpercentile(values[0], 95)))
        if not tops:
            raise SubstrateError("The masks leave nothing of the DEM. Check the corridor, and that bare ground is 0.")
        write_style(path, range_style(0, max(float(np.median(tops)), 0.1), "m above the water"))
    progress.info(f"{len(names)} predictors: {listing(names)}.")
    return names


def _height_unit(terrain: Surface, unit: HeightUnit, progress: Progress) -> float:
    """Metres in one unit of height."""
    if unit != HeightUnit.AUTOMATIC:
        return (1.0, FOOT, US_FOOT)[unit - 1]
    stated = stated_height_unit(terrain.units[1], terrain.grid.crs)
    metres = stated or horizontal_unit(terrain.grid.crs)
    if stated or metres == 1:
        progress.info(
            f"Heights and depths are taken to be in {'metres' if metres == 1 else f'units of {metres:.5g} m'}."
        )
    else:
        progress.warn(
            f"The DEM does not state the unit of its heights. They and the depths are taken to be in that of its "
            f"coordinates, {metres:.5g} m. If they are metres, say so in HEIGHT_UNIT."
        )
    return metres


def _depth_unit(depth: Surface, of_heights: float, progress: Progress) -> float:
    """Metres in one unit of depth; 0 for a mask, which says only where the water is."""
    values = depth.sample()
    values = values[values > 0]
    if not len(values) or values.min() == values.max():
        progress.info(f"{depth.title} is taken as a mask of the water, and not as depths.")
        return 0
    metres = stated_height_unit(depth.units[1], "") or of_heights
    if np.median(values) * metres > _DEEPEST:
        raise SubstrateError(
            f"{depth.title} would have a median depth of {np.median(values) * metres:.3g} m. Give depths in the DEM's "
            "unit, and not elevations of the water."
        )
    return metres
