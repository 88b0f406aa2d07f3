"""Each block's textures, measured on the pixels of one zone alone. Calibration and mapping share this."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from ..errors import SubstrateError
from ..features.catalogue import SCALES
from ..features.compute import block_shares, image_features
from ..gis.georeferencing.grid import Window
from ..gis.georeferencing.grid_on_grid import Placement
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.measurements.overlay import Overlay
from ..gis.rasters.orthophotos.orthophoto import Orthophoto, PixelStrip
from ..mapping.block_pass import BlockPass
from ..mapping.scratch import ScratchBlocks, measured_blocks
from ..progress import Progress, listing
from .settings import BedSettings, GrainForm
from .zones import DRY, SHALLOW, VEGETATION, ZONE_NAMES, zone_named

BED_ZONES = {DRY: "dry", SHALLOW: "wet"}
DEPTH = "depth"
_TEXTURES = ("sill", *(f"{name}_{scale}" for name in ("grain", "peak") for scale in SCALES), "variation", "skewness")
TERMS = {
    GrainForm.LINEAR: ("sill",),
    GrainForm.LOG_LINEAR: ("log_sill",),
    GrainForm.TEXTURES: tuple(f"pooled_{name}" for name in ("log_sill", *_TEXTURES[1:])),
}
_LEAST_COVER = 0.3  # of a block, in its zone
_GLARE_SHARE = 0.01
_BLOWN_LEVEL, _BLOWN_SHARE = 250, 0.25
_POOL = np.outer([1, 2, 1], [1, 2, 1])


class BedZones:
    """A map of zones or of substrate, as it lies on an orthophoto's pixels."""

    def __init__(self, zones: ClassMap, photo: Orthophoto, settings: BedSettings, progress: Progress) -> None:
        self._map = zones
        self._placement = Placement(zones.grid, photo.grid, "The zones raster", progress)
        if self._placement.cover(photo.grid.window) is None:
            raise SubstrateError("The zones do not overlap the orthophoto. Make them from this orthophoto.")
        if settings.dry_classes or settings.wet_classes:
            dry, wet = zones.codes_named(settings.dry_classes), zones.codes_named(settings.wet_classes)
            if set(dry) & set(wet):
                raise SubstrateError("A class is given as both dry and wet. Take it out of one list.")
            self._codes = dict.fromkeys(zones.names, VEGETATION) | dict.fromkeys(dry, DRY) | dict.fromkeys(wet, SHALLOW)
        else:
            found = {code: zone_named(name, list(zones.names.values())) for code, name in zones.names.items()}
            if unknown := [zones.names[code] for code, zone in found.items() if zone is None]:
                raise SubstrateError(
                    f"The names of the classes {listing(unknown)} do not say whether they are dry or wet. List the "
                    "classes to measure in the advanced parameters DRY_CLASSES and WET_CLASSES."
                )
            self._codes = {code: zone for code, zone in found.items() if zone}
        for zone in BED_ZONES:
            names = [zones.names[code] for code, own in self._codes.items() if own == zone]
            progress.info(f"{ZONE_NAMES[zone - 1]}: {listing(names) or 'no class'}.")

    def read(self, pixels: Window) -> np.ndarray:
        """Each pixel's zone. A cell beside another zone may hold some of it, and is 0."""
        found = self._placement.nearest(pixels)
        if found is None:
            return np.zeros(pixels.shape, np.uint8)
        zones, box = self._map.recoded(found.window.grown(1), self._codes), np.ones((3, 3), np.uint8)
        lowest = cv2.erode(zones - np.uint8(1), box) + np.uint8(1)  # no-data wraps round, and is never the lowest
        return found.pick((zones * (lowest == cv2.dilate(zones, box)))[1:-1, 1:-1])


@dataclass(frozen=True)
class BlockTextures:
    """(rows, columns) arrays."""

    zone: np.ndarray  # DRY, SHALLOW, or 0 where nothing is measured
    glare: np.ndarray
    terms: dict[str, np.ndarray]

    def values(self, names: Sequence[str]) -> np.ndarray:
        return np.stack([self.terms[name] for name in names], axis=-1)


class TextureSource:
    def __init__(self, blocks: ScratchBlocks, depth: Overlay | None) -> None:
        self._blocks, self._depth = blocks, depth
        self.grid, self.tiles = blocks.grid, blocks.tiles()

    def read(self, window: Window) -> BlockTextures:
        planes = dict(zip(self._blocks.names, self._blocks.read(window.grown(1)).astype(np.float64)))
        zone, glare, cover = (np.nan_to_num(planes.pop(name)) for name in ("zone", "glare", "cover"))
        terms = {"log_sill": np.log1p(planes["sill"]), **planes}
        if len(planes) > 1:
            # One block holds few stones. Its neighbours in the same zone steady the estimate.
            values = np.nan_to_num([terms[name.removeprefix("pooled_")] for name in TERMS[GrainForm.TEXTURES]])
            pooled = values.copy()
            for own in BED_ZONES:
                weights = cover * (zone == own) * (glare == 0)
                total, here = ndimage.correlate(weights, _POOL), weights > 0
                pooled[:, here] = ndimage.correlate(values * weights, _POOL[None])[:, here] / total[here]
            terms.update(zip(TERMS[GrainForm.TEXTURES], pooled))
        terms = {name: plane[1:-1, 1:-1] for name, plane in terms.items()}
        terms[DEPTH] = self._depth.read(window).astype(np.float64) if self._depth else np.full(window.shape, np.nan)
        return BlockTextures(zone[1:-1, 1:-1].astype(np.uint8), glare[1:-1, 1:-1] > 0, terms)


class Bed(NamedTuple):
    """What is known of the bed besides its picture."""

    zones: BedZones
    depth: Overlay | None
    glare_level: float


@contextmanager
def measured_textures(wanted: BlockPass, bed: Bed, form: GrainForm, progress: Progress) -> Iterator[TextureSource]:
    names, widened = _TEXTURES if form == GrainForm.TEXTURES else ("sill",), wanted.with_neighbours()
    side, needed = widened.side, widened.wanted

    def measure(strip: PixelStrip) -> np.ndarray:
        blocks, rgb, valid = strip
        pixels = bed.zones.read(blocks.scaled(side)) * valid
        dry, wet = (block_shares(pixels == own, side) for own in BED_ZONES)
        cover = np.maximum(dry, wet)
        zone = np.where(dry >= wet, np.uint8(DRY), np.uint8(SHALLOW))
        own = _by_block_row(pixels, side) == zone.repeat(side, axis=1)[:, None]
        chosen = (cover >= _LEAST_COVER) & (True if needed is None else needed[blocks.slices])
        features, _ = image_features(rgb, side, names, own.reshape(pixels.shape), chosen)
        darkest = _by_block_row(np.minimum(np.minimum(rgb[0], rgb[1]), rgb[2]), side)
        below = np.where(zone == DRY, _BLOWN_LEVEL, np.ceil(bed.glare_level)).astype(int) - 1
        bright = own & (darkest > below.astype(np.uint8).repeat(side, axis=1)[:, None])
        limit = np.where(zone == DRY, _BLOWN_SHARE, _GLARE_SHARE)
        glare = block_shares(bright.reshape(pixels.shape), side) >= limit * cover
        zone *= np.isfinite(features).all(axis=-1)
        return np.concatenate([features.transpose(2, 0, 1), [zone, glare & (zone > 0), cover]])

    bands = (*names, "zone", "glare", "cover")
    with measured_blocks(widened, bands, measure, progress) as blocks:
        yield TextureSource(blocks, bed.depth)


def _by_block_row(plane: np.ndarray, side: int) -> np.ndarray:
    return plane.reshape(-1, side, plane.shape[1])


def check_depths(depth: Overlay | None) -> None:
    values = depth.surface.sample() if depth else np.empty(0)
    if depth and len(values) and not (values > 0).any():
        raise SubstrateError(f"{depth.surface.title} has no depth above 0. Give metres of water, positive downwards.")
    if depth and len(values) and np.median(values[values > 0]) > 10:
        raise SubstrateError(
            f"{depth.surface.title} has a median of {np.median(values[values > 0]):.3g}, too deep to see a bed "
            "through. Give depths in metres, and not elevations or centimetres."
        )
