"""Where the bed can be measured: its zones as they lie on an orthophoto, its depth, and glare."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid, Window
from ..gis.georeferencing.grid_on_grid import Placement
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.measurements.overlay import Overlay
from ..running.progress import SILENT, Progress, listing
from .settings import BedSettings
from .zoning.zones import DRY, SHALLOW, VEGETATION, ZONE_NAMES, zone_named

BED_ZONES = {DRY: "dry", SHALLOW: "wet"}
LEAST_COVER = 0.3  # of a block, in its zone
_GLARE_SHARE = 0.01
_BLOWN_LEVEL = 250
_BLOWN_SHARE = 0.25


class BedZones:
    """Zones on `grid`, which `codes` gives for any window, as they lie on an orthophoto's `pixels`."""

    def __init__(self, grid: Grid, codes: Callable[[Window], np.ndarray], pixels: Grid, progress: Progress) -> None:
        self._codes = codes
        self._placement = Placement(grid, pixels, "The zones raster", progress)
        if self._placement.cover(pixels.window) is None:
            raise SubstrateError("The zones do not overlap the orthophoto. Make them from this orthophoto.")

    @classmethod
    def of_map(cls, zones: ClassMap, pixels: Grid, settings: BedSettings, progress: Progress) -> BedZones:
        """From a map of zones or of substrate."""
        codes: dict[int, int] = {}
        found = cls(zones.grid, partial(zones.recoded, codes=codes), pixels, progress)
        codes.update(_zones_of_classes(zones, settings))
        for zone in BED_ZONES:
            names = [zones.names[code] for code, own in codes.items() if own == zone]
            progress.info(f"{ZONE_NAMES[zone - 1]}: {listing(names) or 'no class'}.")
        return found

    def read(self, pixels: Window) -> np.ndarray:
        """Each pixel's zone. A cell beside another zone may hold some of it, and is 0."""
        found = self._placement.nearest(pixels)
        if found is None:
            return np.zeros(pixels.shape, np.uint8)
        zones = self._codes(found.window.grown(1))
        box = np.ones((3, 3), np.uint8)
        lowest = cv2.erode(zones - np.uint8(1), box) + np.uint8(1)  # no-data wraps round, and is never the lowest
        return found.pick((zones * (lowest == cv2.dilate(zones, box)))[1:-1, 1:-1])

    def sampler(
        self, side: int, split: int, tidy: Callable[[np.ndarray], np.ndarray]
    ) -> Callable[[Window], np.ndarray]:
        """Gives (rows, columns, `split`, `split`): the zones at even points in blocks of `side` pixels.

        They pass through `tidy` as one plane, which has a margin of one block.
        """
        pixels = self._placement.target
        placement = Placement(self._placement.source, pixels.coarsened(side), "The zones raster", SILENT)

        def sample(blocks: Window) -> np.ndarray:
            outer = blocks.grown(1)
            found = placement.nearest(outer, split)
            if found is None:
                return np.zeros((*blocks.shape, split, split), np.uint8)
            # Zones that end with the picture go on to the end of its last blocks.
            rows, columns = (
                np.arange(start * split, stop * split).clip(max=int(end * split / side - 0.5)) - (start - 1) * split
                for start, stop, end in ((*blocks[1::2], pixels.height), (*blocks[::2], pixels.width))
            )
            zones = tidy(found.pick(self._codes(found.window)))[rows][:, columns]
            return zones.reshape(blocks.height, split, blocks.width, split).swapaxes(1, 2)

        return sample


def _zones_of_classes(zones: ClassMap, settings: BedSettings) -> dict[int, int]:
    if settings.dry_classes or settings.wet_classes:
        dry = zones.codes_named(settings.dry_classes)
        wet = zones.codes_named(settings.wet_classes)
        if set(dry) & set(wet):
            raise SubstrateError("A class is given as both dry and wet. Take it out of one list.")
        return dict.fromkeys(zones.names, VEGETATION) | dict.fromkeys(dry, DRY) | dict.fromkeys(wet, SHALLOW)
    found = {code: zone_named(name, list(zones.names.values())) for code, name in zones.names.items()}
    if unknown := [zones.names[code] for code, zone in found.items() if zone is None]:
        raise SubstrateError(
            f"The names of the classes {listing(unknown)} do not say whether they are dry or wet. List the "
            "classes to measure in the advanced parameters DRY_CLASSES and WET_CLASSES."
        )
    return {code: zone for code, zone in found.items() if zone}


class Bed(NamedTuple):
    """What is known of the bed besides its picture."""

    zones: BedZones
    depth: Overlay | None
    glare_level: float


def glare_rule(zone: np.ndarray, glare_level: float) -> tuple[np.ndarray, np.ndarray]:
    """For each block: the level that a bright pixel exceeds in every band, and the share of them that is glare."""
    level = np.where(zone == DRY, _BLOWN_LEVEL, np.ceil(glare_level)).astype(int) - 1
    return level.astype(np.uint8), np.where(zone == DRY, _BLOWN_SHARE, _GLARE_SHARE)


def check_depths(depth: Overlay | None) -> None:
    values = depth.surface.sample() if depth else np.empty(0)
    if depth and len(values) and not (values > 0).any():
        raise SubstrateError(f"{depth.surface.title} has no depth above 0. Give metres of water, positive downwards.")
    if depth and len(values) and np.median(values[values > 0]) > 10:
        raise SubstrateError(
            f"{depth.surface.title} has a median of {np.median(values[values > 0]):.3g}, too deep to see a bed "
            "through. Give depths in metres, and not elevations or centimetres."
        )
