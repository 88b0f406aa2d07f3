"""The zones and the depths, as calibrating and mapping grain size open them."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Optional

from ..blocks.block_pass import BlockPass
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.measurements.kinds import Holds
from ..gis.rasters.measurements.measurement_raster import Surface
from ..gis.rasters.measurements.overlay import Overlay
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..paths import PathLike
from ..running.progress import Progress
from ..settings import MapReadingSettings
from .bed import BedZones, check_depths
from .settings import BedSettings
from .zoning.screened_zones import screened_photo

Files = list[Optional[PathLike]]  # the inputs, which no output may replace


def open_zones(
    stack: ExitStack, zones: PathLike | None, photo: Orthophoto, bed: BedSettings, files: Files, progress: Progress
) -> BedZones | None:
    """Adds the zones' own to `files`."""
    if not zones:
        if bed.dry_classes or bed.wet_classes:
            raise SubstrateError(
                "Dry or wet classes are listed, but there are no zones. Give ZONES, or empty the lists."
            )
        return None
    reading = MapReadingSettings(pixel_size=1, zero_is_class="0" in (*bed.dry_classes, *bed.wet_classes))
    zone_map = stack.enter_context(ClassMap(zones, reading, progress.part(0, 0)))
    files += zone_map.files
    return BedZones.of_map(zone_map, photo.grid, bed, progress)


def built_in_zones(stack: ExitStack, blocks: BlockPass, progress: Progress) -> BedZones:
    progress.info("No zones are given, so the built-in screening finds the bed. 'Channel zones' shows what it finds.")
    zones = stack.enter_context(screened_photo(blocks, progress))
    return BedZones(zones.grid, zones.to_the_edge, blocks.photo.grid, progress)


def open_depths(
    stack: ExitStack, depth: PathLike | None, grid: Grid, files: Files, progress: Progress
) -> Overlay | None:
    if not depth:
        return None
    depths = Overlay(stack.enter_context(Surface(depth, Holds.DEPTHS, progress, on_ground=False)), grid, progress)
    check_depths(depths)
    files += depths.surface.files
    return depths
