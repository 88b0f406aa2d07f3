"""The zones and the depths, as calibrating and mapping grain size open them."""

from __future__ import annotations

from contextlib import ExitStack
from typing import NamedTuple, Optional

from ..blocks.block_pass import BlockPass
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.measurements.kinds import Holds
from ..gis.rasters.measurements.measurement_raster import Surface
from ..gis.rasters.measurements.overlay import Overlay
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..gis.vectors.grid_shapes import area_shapes
from ..gis.vectors.vector_files import LayerSource, load_layer, source_file
from ..paths import PathLike
from ..running.progress import Progress
from ..settings import MapReadingSettings
from .bed import BedZones, check_depths
from .calibration import GrainCalibration
from .settings import BedSettings
from .zoning.known_water import KnownWater
from .zoning.screened_zones import cell_side, screened_photo
from .zoning.screening import FirstScreen, Screen
from .zoning.texture_screening import TextureScreen

Files = list[Optional[PathLike]]  # the inputs, which no output may replace


class WaterInputs(NamedTuple):
    polygons: LayerSource | None
    depth: PathLike | None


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


def screen_for(calibration: GrainCalibration | None) -> Screen:
    """A calibration that names no weights was made with the first screening, and keeps it."""
    return FirstScreen() if calibration and not calibration.weights else TextureScreen()


def open_water(
    stack: ExitStack, given: WaterInputs, zones: BedZones | None, photo: Orthophoto, files: Files, progress: Progress
) -> KnownWater | None:
    """What overrules the built-in screening, on its cells. Zones that are given need nothing of the kind."""
    if zones and given.polygons is not None:
        raise SubstrateError(
            "Water polygons overrule the built-in screening, but zones are given. Empty WATER or ZONES, or give the "
            "polygons to 'Channel zones'."
        )
    if zones:
        return None
    # The estimator itself finds where water hides the bed, so none that the user knows of is passed over as deep.
    return known_water(stack, given, photo.grid.coarsened(cell_side(photo.grid)), False, files, progress)


def known_water(
    stack: ExitStack, given: WaterInputs, grid: Grid, keeps_deep: bool, files: Files, progress: Progress
) -> KnownWater | None:
    if given.polygons is None and not given.depth:
        return None
    files.append(source_file(given.polygons))
    shapes = (
        None if given.polygons is None else area_shapes(load_layer(given.polygons, progress), grid, progress, "water")
    )
    return KnownWater(shapes, open_depths(stack, given.depth, grid, files, progress), keeps_deep)


def built_in_zones(
    stack: ExitStack, screen: Screen, blocks: BlockPass, water: KnownWater | None, progress: Progress
) -> BedZones:
    progress.info("No zones are given, so the built-in screening finds the bed. 'Channel zones' shows what it finds.")
    zones = stack.enter_context(screened_photo(screen, blocks, water, progress))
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
