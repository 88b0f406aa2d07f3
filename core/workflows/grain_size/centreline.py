"""A line down the middle of the main channel."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial

import numpy as np

from ...channel.centreline import Centreline
from ...channel.settings import CentrelineSettings, Flow
from ...channel.tracing import WaterMask, downstream, trace
from ...channel.water import bank_levels, names_water, water_in_map
from ...errors import SubstrateError, require_one_of
from ...gis.georeferencing.grid import Grid
from ...gis.rasters.maps.class_map import ClassMap, class_names, names_its_classes
from ...gis.rasters.measurements.kinds import Holds
from ...gis.rasters.measurements.measurement_raster import Surface
from ...gis.rasters.measurements.overlay import Overlay
from ...gis.tables.layer import Layer, new_layer
from ...gis.vectors.grid_shapes import area_shapes, grid_over, shapes_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.vectors.wkb import line_wkb
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...gis.writing.styles import flow_line_style
from ...paths import PathLike
from ...running.progress import Feedback, Progress, step_progress
from ...settings import ComputeSettings, MapReadingSettings


def centreline(
    mask: PathLike | None,
    output: PathLike | None = None,
    *,
    polygons: LayerSource | None = None,
    dem: PathLike | None = None,
    settings: CentrelineSettings = CentrelineSettings(),
    reading: MapReadingSettings = MapReadingSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Draw one line down the main channel, in the direction of flow.

    It takes the wider branch at a confluence or an island. Give either `mask` or `polygons`, and either `dem` or the
    `flow` of `settings`.

    Args:
        mask: A classified map, or a raster that is above 0 in water, such as depths. It is None with `polygons`.
        output: A vector file for the line.
        polygons: The channel as polygons, in place of `mask`.
        dem: Elevations that tell which way is downstream. They are used only while `flow` is `Flow.DOWNHILL`, its
            default.
        settings: A `CentrelineSettings`. `flow` is the side on which the water leaves, such as `Flow.EAST`. `classes`
            names a map's channel classes, which are otherwise those whose names say water. `max_gap` is the metres of
            bridge or shadow that the line may cross.
        reading: A `MapReadingSettings`, for a raster that does not state its pixel size, CRS or the meaning of 0.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A layer of one line, drawn downstream, with its `length` and the channel's median `width`, both in metres.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> line = core.centreline("demo/depth.tif", "centreline.gpkg", dem="demo/dem.tif")
        >>> round(line.column("length")[0]), round(line.column("width")[0])
        (48, 15)
    """
    progress = step_progress(feedback)
    require_one_of(bool(mask), polygons is not None, "the channel either as a raster or as polygons")
    if settings.flow == Flow.DOWNHILL and not dem:
        raise SubstrateError("Say which way the water flows (FLOW), or give elevations that tell (DEM).")
    with ExitStack() as stack:
        outputs = stack.enter_context(Outputs([mask, dem, source_file(polygons)], progress))
        destination = LayerOutput(outputs, output)
        water, grid = _water(stack, mask or "", polygons, settings, reading, progress.part(0, 0.1))
        points, width = trace(water, grid, settings.max_gap, compute.threads, progress.part(0.1, 0.9))
        line = Centreline(points)
        elevations = None
        if dem and settings.flow == Flow.DOWNHILL:
            heights = Overlay(
                stack.enter_context(Surface(dem, Holds.HEIGHTS, progress, on_ground=False)), grid, progress
            )
            elevations = bank_levels(heights, water, grid, line.at(np.linspace(0, line.length, 30)), width)
        world = grid.to_world(grid.from_metres(downstream(points, grid, settings.flow, elevations, progress)))
        layer = new_layer({"length": [line.length], "width": [width]}, [line_wkb(world)], "LineString", grid.crs)
        layer.style = flow_line_style()
        destination.write(layer, progress.part(0.9, 1))
        progress.progress(1)
    progress.info(f"The centreline is {line.length:.0f} m long, and the channel about {width:.3g} m wide.")
    return layer


def _water(
    stack: ExitStack,
    mask: PathLike,
    polygons: LayerSource | None,
    settings: CentrelineSettings,
    reading: MapReadingSettings,
    progress: Progress,
) -> tuple[WaterMask, Grid]:
    if polygons is not None:
        layer = load_layer(polygons, progress)
        grid = grid_over(layer, "channel")
        return partial(shapes_mask, area_shapes(layer, grid, progress, "channel")), grid
    # A mask stays one whatever its style calls 0 and 1, unless that says which is the water.
    if (
        settings.classes
        or names_its_classes(mask, use_style=False)
        or any(map(names_water, class_names(mask).values()))
    ):
        class_map = stack.enter_context(ClassMap(mask, reading, progress))
        return water_in_map(class_map, settings.classes, progress), class_map.grid
    surface = stack.enter_context(Surface(mask, Holds.MASK, progress, pixel_size=reading.pixel_size, crs=reading.crs))
    if len(surface.band_names) > 1:
        raise SubstrateError(f"{surface.title} has several bands, so it is no mask. Run 'Channel zones' on it first.")
    progress.info("The channel is where the raster is above 0.")
    return lambda window: surface.read(window) > 0, surface.grid
