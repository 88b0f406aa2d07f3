"""Dry bed, shallow water, deep water and vegetation, by thresholds of colour."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...classes import class_text
from ...errors import SubstrateError
from ...gis.georeferencing.grid import MIN_BLOCK_PIXELS, Grid, Window
from ...gis.rasters.orthophotos.orthophoto import Orthophoto, PixelStrip
from ...gis.tables.layer import Layer
from ...gis.vectors.grid_shapes import Shape, layer_shapes, shapes_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.map_writer import map_writer
from ...gis.writing.outputs import Outputs
from ...grainsize import zones
from ...grainsize.settings import ZoneSettings
from ...mapping.block_pass import BlockPass
from ...mapping.scratch import measured_blocks
from ...mapping.sources import TILE_OPTIONS
from ...parallel import running_jobs
from ...paths import PathLike
from ...progress import Feedback, Progress, listing
from ...report.log import log_areas
from ...settings import ComputeSettings, ImagerySettings


@dataclass(frozen=True)
class ChannelZones:
    """What `channel_zones` returns.

    Attributes:
        thresholds: The hues (degrees) and the intensity (0 to 255) that part the zones, whether found or given.
        hectares: The area of each zone, by name.
    """

    thresholds: zones.Thresholds
    hectares: dict[str, float]


def channel_zones(
    orthophoto: PathLike,
    output: PathLike,
    *,
    overrides: LayerSource | None = None,
    zone_field: str = "zone",
    settings: ZoneSettings = ZoneSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> ChannelZones:
    """Map dry bed, shallow water, deep water and vegetation without training.

    The histograms of hue and intensity are cut at their valleys. Green water passes for vegetation, and shade for deep
    water, so look at the zones before you use them.

    Args:
        orthophoto: The RGB orthophoto.
        output: The GeoTIFF to write. Its classes are 1 "Dry bed", 2 "Shallow water", 3 "Deep water" and 4 "Vegetation".
        overrides: Polygons that set the zone inside them, and win over the thresholds. Where two overlap, the smaller
            wins.
        zone_field: The field of `overrides` that holds the zone's name or number.
        settings: A `ZoneSettings`. `cell_size` is in metres. `vegetation_hue`, `deep_hue` and `dry_intensity` replace
            the thresholds that would be found.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `ChannelZones`. `hectares` gives each zone's area by name. `thresholds` holds those used: `vegetation_hue` and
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
    progress = Progress(feedback)
    with (
        Orthophoto(orthophoto, imagery, progress) as photo,
        Outputs([*photo.layout.files, source_file(overrides)], progress) as outputs,
    ):
        path = outputs.raster(output)
        side = max(round(settings.cell_size / photo.grid.cell_size), MIN_BLOCK_PIXELS)
        grid = photo.grid.coarsened(side)
        drawn = [] if overrides is None else _overrides(load_layer(overrides, progress), zone_field, grid, progress)

        def measure(strip: PixelStrip) -> np.ndarray:
            return zones.cell_colours(strip.rgb, strip.valid, side)

        bands, counts = ("red", "green", "blue"), np.zeros(len(zones.ZONE_NAMES) + 1, np.int64)
        with measured_blocks(
            BlockPass(photo, side, path.parent, compute), bands, measure, progress.part(0, 0.8)
        ) as cells:
            tiles, histogram = cells.tiles(), np.zeros(zones.HISTOGRAM_SHAPE, np.int64)
            for tile, step in progress.part(0.8, 0.85).steps(tiles):
                step.progress(0)
                histogram += zones.histogram(cells.read(tile))
            if not histogram.any():
                raise SubstrateError("The orthophoto has no valid pixels. Check its no-data value and alpha band.")
            thresholds = zones.find_thresholds(histogram, settings, progress)

            def zones_of(tile: Window) -> np.ndarray:
                outer = tile.grown(zones.SMOOTHING_REACH)
                return zones.partition(cells.read(outer), thresholds)[tile.within(outer).slices]

            with (
                map_writer(path, grid, zones.ZONE_NAMES, TILE_OPTIONS) as writer,
                running_jobs(zones_of, tiles, compute.threads, progress.part(0.85, 1)) as results,
            ):
                for codes, tile in zip(results, tiles):
                    for zone, shape in drawn:
                        if shape.bounds.overlap(tile):
                            codes[shapes_mask([shape], tile) & (codes > 0)] = zone
                    counts += np.bincount(codes.ravel(), minlength=len(counts))
                    writer.write(tile, codes)
    progress.info(
        f"Vegetation starts at hue {thresholds.vegetation_hue:g}° and deep water at {thresholds.deep_hue:g}°; the "
        f"rest is dry from intensity {thresholds.dry_intensity:.0f} on. Look at the zones before you use them."
    )
    hectares = dict(zip(zones.ZONE_NAMES, (counts[1:] * grid.cell_area / 1e4).tolist()))
    log_areas(hectares, progress)
    return ChannelZones(thresholds, hectares)


def _overrides(layer: Layer, zone_field: str, grid: Grid, progress: Progress) -> list[tuple[int, Shape]]:
    """In drawing order: the largest first, so that a patch inside another wins."""
    names = [class_text(value) or "" for value in layer.column(zone_field)]
    numbered = {str(code): code for code in range(1, len(zones.ZONE_NAMES) + 1)}
    codes = [numbered.get(name) or zones.zone_named(name, zones.ZONE_NAMES) for name in names]
    if unknown := [f"{number} ('{name}')" for number, name, code in zip(layer.ids, names, codes) if not code]:
        raise SubstrateError(
            f"The override polygons {listing(unknown)} name no zone. Use one of {listing(zones.ZONE_NAMES)}."
        )
    shapes = layer_shapes(layer, grid, "override", progress)
    usable = [bool(shape and shape.is_polygon and shape.bounds.overlap(grid.window)) for shape in shapes]
    if lost := [number for number, good in zip(layer.ids, usable) if not good]:
        progress.warn(f"The overrides {listing(lost)} are no polygons on the orthophoto, and are left out.")
    drawn = [(code, shape) for code, shape, good in zip(codes, shapes, usable) if good and code and shape]
    return sorted(drawn, key=lambda pair: -pair[1].area)
