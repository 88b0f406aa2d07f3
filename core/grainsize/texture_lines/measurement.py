"""Each block's textures, measured on the pixels of one zone alone. Calibration and mapping share this."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
from scipy import ndimage

from ...blocks.block_pass import BlockPass
from ...blocks.measured_blocks import MeasuredBlocks
from ...blocks.measurement import Measurement, Strip
from ...features.pixels.compute import block_shares, image_features
from ...gis.georeferencing.grid import Window
from ...gis.rasters.measurements.overlay import Overlay
from ...running.progress import Progress
from ..bed import BED_ZONES, LEAST_COVER, Bed, glare_rule
from ..block_terms import DEPTH, BlockTerms
from ..forms import POOLED_TERMS, TEXTURES
from ..settings import GrainForm
from ..zoning.zones import DRY, SHALLOW

_POOL = np.outer([1, 2, 1], [1, 2, 1])


class TextureSource:
    def __init__(self, blocks: MeasuredBlocks, depth: Overlay | None) -> None:
        self._blocks = blocks
        self._depth = depth
        self.grid = blocks.grid
        self.tiles = blocks.tiles()

    def read(self, window: Window) -> BlockTerms:
        planes = dict(zip(self._blocks.names, self._blocks.read(window.grown(1)).astype(np.float64)))
        zone, glare, cover = (np.nan_to_num(planes.pop(name)) for name in ("zone", "glare", "cover"))
        terms = {"log_sill": np.log1p(planes["sill"]), **planes}
        if len(planes) > 1:
            # One block holds few stones. Its neighbours in the same zone steady the estimate.
            values = np.nan_to_num([terms[name] for name in POOLED_TERMS.values()])
            pooled = values.copy()
            for own in BED_ZONES:
                weights = cover * (zone == own) * (glare == 0)
                total = ndimage.correlate(weights, _POOL)
                here = weights > 0
                pooled[:, here] = ndimage.correlate(values * weights, _POOL[None])[:, here] / total[here]
            terms.update(zip(POOLED_TERMS, pooled))
        terms = {name: plane[1:-1, 1:-1] for name, plane in terms.items()}
        terms[DEPTH] = self._depth.read(window).astype(np.float64) if self._depth else np.full(window.shape, np.nan)
        return BlockTerms(zone[1:-1, 1:-1].astype(np.uint8), glare[1:-1, 1:-1] > 0, terms)


@contextmanager
def measured_textures(blocks: BlockPass, bed: Bed, form: GrainForm, progress: Progress) -> Iterator[TextureSource]:
    names = ("sill", *TEXTURES) if form == GrainForm.TEXTURES else ("sill",)
    side = blocks.side

    def zones_of_pixels(window: Window) -> np.ndarray:
        zones = bed.zones.read(window.scaled(side))
        return zones.reshape(window.height, side, window.width, side).swapaxes(1, 2)

    measure = partial(_measure, names, bed.glare_level)
    measurement = Measurement((*names, "zone", "glare", "cover"), measure, (bed.glare_level,), look_up=zones_of_pixels)
    with blocks.with_neighbours().run(measurement, progress) as measured:
        yield TextureSource(measured, bed.depth)


def _measure(names: tuple[str, ...], glare_level: float, strip: Strip) -> np.ndarray:
    side = strip.side
    rgb = strip.rgb
    pixels = strip.known.swapaxes(1, 2).reshape(strip.valid.shape) * strip.valid
    dry, wet = (block_shares(pixels == own, side) for own in BED_ZONES)
    cover = np.maximum(dry, wet)
    zone = np.where(dry >= wet, np.uint8(DRY), np.uint8(SHALLOW))
    own = _by_block_row(pixels, side) == zone.repeat(side, axis=1)[:, None]
    chosen = (cover >= LEAST_COVER) & (True if strip.wanted is None else strip.wanted)
    features, _ = image_features(rgb, side, names, own.reshape(pixels.shape), chosen)
    darkest = _by_block_row(np.minimum(np.minimum(rgb[0], rgb[1]), rgb[2]), side)
    level, limit = glare_rule(zone, glare_level)
    bright = own & (darkest > level.repeat(side, axis=1)[:, None])
    glare = block_shares(bright.reshape(pixels.shape), side) >= limit * cover
    zone *= np.isfinite(features).all(axis=-1)
    return np.concatenate([features.transpose(2, 0, 1), [zone, glare & (zone > 0), cover]])


def _by_block_row(plane: np.ndarray, side: int) -> np.ndarray:
    return plane.reshape(-1, side, plane.shape[1])
