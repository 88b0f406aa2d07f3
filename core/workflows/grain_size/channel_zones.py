"""Dry bed, shallow water, deep water and vegetation, without training."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...blocks.block_pass import BlockPass
from ...blocks.measured_blocks import MeasuredBlocks
from ...blocks.tiling import TILE, TILE_OPTIONS
from ...classes.names import class_text
from ...errors import SubstrateError
from ...features.shipped.shipped_network import weights_notes
from ...gis.georeferencing.grid import MIN_BLOCK_PIXELS, Grid, Window
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...gis.tables.layer import Layer
from ...gis.vectors.grid_shapes import Shape, layer_shapes, shapes_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.map_writer import map_writer
from ...gis.writing.outputs import Outputs
from ...grainsize.bed_inputs import Files, WaterInputs, known_water
from ...grainsize.settings import ZoneSettings
from ...grainsize.zoning import zones
from ...grainsize.zoning.screened_zones import cell_side, measured_cells, screened
from ...grainsize.zoning.texture_screening import TextureScreen
from ...paths import PathLike
from ...printed_results import named, printed
from ...report.log import log_areas
from ...running.parallel import running_jobs
from ...running.progress import SILENT, Feedback, Progress, listing, step_progress
from ...settings import ComputeSettings, ImagerySettings

_COARSEST = 0.1  # metres a pixel
ZonesOf = Callable[[Window], np.ndarray]


@dataclass(frozen=True)
class ChannelZones:
    """What `channel_zones` returns.

    Attributes:
        thresholds: The hues (degrees) and the intensity (0 to 255) that part the zones, whether found or given.
            The built-in method does not use them, and they are then those that the other would find.
        hectares: The area of each zone, by name.
    """

    thresholds: zones.Thresholds
    hectares: dict[str, float]

    def __repr__(self) -> str:
        return printed(
            self,
            f"{sum(self.hectares.values()):.4g} ha",
            named("Hectares", self.hectares, self.hectares.values(), ".3g"),
        )


def channel_zones(
    orthophoto: PathLike,
    output: PathLike,
    *,
    overrides: LayerSource | None = None,
    zone_field: str = "zone",
    water: LayerSource | None = None,
    depth: PathLike | None = None,
    settings: ZoneSettings = ZoneSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> ChannelZones:
    """Map dry bed, shallow water, deep water and vegetation without training.

    The built-in method is a small network that sees colour, texture and surroundings. `ZoneMethod.THRESHOLDS` cuts the
    histograms of hue and intensity at their valleys, as published. With either, green water can pass for vegetation
    and shade for deep water, so look at the zones before you use them.

    Args:
        orthophoto: The RGB orthophoto.
        output: The GeoTIFF to write. Its classes are 1 "Dry bed", 2 "Shallow water", 3 "Deep water" and 4 "Vegetation".
        overrides: Polygons that set the zone inside them, and win over the method. Where two overlap, the smaller
            wins.
        zone_field: The field of `overrides` that holds the zone's name or number.
        water: Polygons round all the water. The ground is wet inside them and dry outside, whatever the method finds.
        depth: A raster of water depth in metres, which does the same wherever it has a value.
        settings: A `ZoneSettings`. `cell_size` is in metres. `vegetation_hue`, `deep_hue` and `dry_intensity` replace
            the thresholds that would be found, and giving one chooses that `method`.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `ChannelZones`. `hectares` gives each zone's area by name. `thresholds` holds `vegetation_hue` and
        `deep_hue` in degrees, and `dry_intensity` from 0 to 255.

    Example:
        The simulated water is green, so the hue at which vegetation starts is given here.
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> settings = core.ZoneSettings(vegetation_hue=90)
        >>> zones = core.channel_zones("demo/orthophoto.tif", "zones.tif", settings=settings)
        >>> {name: round(area, 2) for name, area in zones.hectares.items()}
        {'Dry bed': 0.02, 'Shallow water': 0.1, 'Deep water': 0.01, 'Vegetation': 0.09}
    """
    progress = step_progress(feedback)
    with ExitStack() as stack:
        photo = stack.enter_context(Orthophoto(orthophoto, imagery, progress))
        photo.grid.check_square("cell", "CELL_SIZE", settings.cell_size)
        side = max(round(settings.cell_size / photo.grid.cell_size), MIN_BLOCK_PIXELS)
        grid = photo.grid.coarsened(side)
        files: Files = [*photo.layout.files, source_file(overrides)]
        wet = known_water(stack, WaterInputs(water, depth), grid, True, files, progress)
        path = stack.enter_context(Outputs(files, progress)).raster(output)
        notes = weights_notes(() if settings.by_thresholds else TextureScreen.weights)
        drawn = [] if overrides is None else _overrides(load_layer(overrides, progress), zone_field, grid, progress)
        method = _by_thresholds if settings.by_thresholds else _built_in
        blocks = BlockPass(photo, side, path.parent, compute)
        zones_of, tiles, thresholds = method(stack, blocks, settings, progress.part(0, 0.9))
        counts = np.zeros(len(zones.ZONE_NAMES) + 1, np.int64)
        with (
            map_writer(path, grid, zones.ZONE_NAMES, TILE_OPTIONS, notes) as writer,
            running_jobs(zones_of, tiles, compute.threads, progress.part(0.9, 1)) as results,
        ):
            for found, tile in zip(results, tiles):
                codes = wet.overrule(found, tile) if wet else found
                for zone, shape in drawn:
                    if shape.bounds.overlap(tile):
                        codes[shapes_mask([shape], tile) & (codes > 0)] = zone
                counts += np.bincount(codes.ravel(), minlength=len(counts))
                writer.write(tile, codes)
    if wet:
        wet.warn_of_the_rest(progress)
    hectares = dict(zip(zones.ZONE_NAMES, (counts[1:] * grid.cell_area / 1e4).tolist()))
    log_areas(hectares, progress)
    return ChannelZones(thresholds, hectares)


def _built_in(
    stack: ExitStack, blocks: BlockPass, settings: ZoneSettings, progress: Progress
) -> tuple[ZonesOf, list[Window], zones.Thresholds]:
    pixels = blocks.photo.grid
    if pixels.cell_size > _COARSEST:
        progress.warn(
            f"The pixels are {pixels.cell_size:.3g} m, and the built-in method has only seen those of a few "
            "centimetres. If its zones are poor, try the thresholds (METHOD)."
        )
    screen = TextureScreen()
    with measured_cells(screen, blocks, progress.part(0, 0.8)) as cells:
        thresholds = zones.find_thresholds(_histogram(cells, progress.part(0.8, 0.85)), settings, SILENT)
        found = stack.enter_context(screened(screen, cells, blocks, None, progress.part(0.85, 1)))
    progress.info("The built-in screening found the zones. Look at them before you use them.")
    tiles = list(pixels.coarsened(blocks.side).window.tiles(TILE, TILE))
    return partial(found.on_cells, ratio=blocks.side / cell_side(pixels)), tiles, thresholds


def _by_thresholds(
    stack: ExitStack, blocks: BlockPass, settings: ZoneSettings, progress: Progress
) -> tuple[ZonesOf, list[Window], zones.Thresholds]:
    def zones_of(tile: Window) -> np.ndarray:
        outer = tile.grown(zones.SMOOTHING_REACH)
        return zones.partition(cells.read(outer), thresholds)[tile.within(outer).slices]

    cells = stack.enter_context(blocks.run(zones.CELL_COLOURS, progress.part(0, 0.95)))
    thresholds = zones.find_thresholds(_histogram(cells, progress.part(0.95, 1)), settings, progress)
    progress.info(
        f"Vegetation starts at hue {thresholds.vegetation_hue:g}° and deep water at {thresholds.deep_hue:g}°; the "
        f"rest is dry from intensity {thresholds.dry_intensity:.0f} on. Look at the zones before you use them."
    )
    return zones_of, cells.tiles(), thresholds


def _histogram(cells: MeasuredBlocks, progress: Progress) -> np.ndarray:
    histogram = np.zeros(zones.HISTOGRAM_SHAPE, np.int64)
    for tile, step in progress.steps(cells.tiles()):
        step.progress(0)
        histogram += zones.histogram(cells.read(tile, cells.names[:3]))
    if not histogram.any():
        raise SubstrateError("The orthophoto has no valid pixels. Check its no-data value and alpha band.")
    return histogram


def _overrides(layer: Layer, zone_field: str, grid: Grid, progress: Progress) -> list[tuple[int, Shape]]:
    """In drawing order: the largest first, so that a patch inside another wins."""
    names = [class_text(value) or "" for value in layer.column(zone_field)]
    numbered = {str(code): code for code in range(1, len(zones.ZONE_NAMES) + 1)}
    codes = [numbered.get(name) or zones.zone_named(name, zones.ZONE_NAMES) for name in names]
    called = layer.row_names(zone_field)
    if unknown := [f"{number} ('{name}')" for number, name, code in zip(called, names, codes) if not code]:
        raise SubstrateError(
            f"The override polygons {listing(unknown)} name no zone. Use one of {listing(zones.ZONE_NAMES)}."
        )
    shapes = layer_shapes(layer, grid, "override", progress)
    usable = [bool(shape and shape.is_polygon and shape.bounds.overlap(grid.window)) for shape in shapes]
    if lost := [number for number, good in zip(called, usable) if not good]:
        progress.warn(f"The overrides {listing(lost)} are no polygons on the orthophoto, and are left out.")
    drawn = [(code, shape) for code, shape, good in zip(codes, shapes, usable) if good and code and shape]
    return sorted(drawn, key=lambda pair: -pair[1].area)
