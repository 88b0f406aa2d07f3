"""Write the grain-size map, its interval and its flags."""

from __future__ import annotations

from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import SubstrateError
from ..gis.georeferencing.grid import Window
from ..gis.writing.raster_writer import RasterWriter
from ..gis.writing.styles import grain_size_style, values_style, write_style
from ..mapping.sources import TILE_OPTIONS
from ..parallel import running_jobs
from ..progress import Progress
from .calibration import GrainCalibration
from .settings import GrainMapSettings
from .textures import TextureSource

OUTSIDE, FINE, GLARE = 1, 2, 4
FLAG_NAMES = {OUTSIDE: "outside the calibrated range", FINE: "finer than a pixel", GLARE: "glare"}
_NO_FLAGS = 255
_FLAG_COLOURS = ("#d9d9d9", "#e88a22", "#74b3e0", "#2a6fbb", "#f768a1", "#c51b8a", "#c51b8a", "#7a0177")


class SizeFiles(NamedTuple):
    sizes: Path
    flags: Path | None


class TileSizes(NamedTuple):
    sizes: np.ndarray  # the estimate and its two limits
    flags: np.ndarray
    without_depth: int  # blocks


@dataclass(frozen=True)
class SizeEstimator:
    source: TextureSource
    calibration: GrainCalibration
    area: np.ndarray | None
    settings: GrainMapSettings

    def estimate(self, tile: Window) -> TileSizes:
        textures = self.source.read(tile)
        sizes, flags = np.full((3, *tile.shape), np.nan), np.full(tile.shape, _NO_FLAGS, np.uint8)
        without_depth = 0
        for zone, line in self.calibration.lines.items():
            values = textures.values(line.terms)
            here = (textures.zone == zone) & (True if self.area is None else self.area[tile.slices])
            known = np.isfinite(values).all(axis=-1)
            without_depth += int((here & ~known).sum())
            here &= known
            values = values[here]
            sizes[:, here] = line.sizes(values), *line.interval(values, self.settings.confidence_level)
            fine = sizes[0, here] < 1000 * self.calibration.pixel_size
            flags[here] = OUTSIDE * line.outside(values) + FINE * fine + GLARE * textures.glare[here]
        if not self.settings.keep_glare:
            sizes[:, textures.glare] = np.nan
        return TileSizes(sizes, flags, without_depth)


def write_sizes(estimator: SizeEstimator, files: SizeFiles, threads: int, progress: Progress) -> dict[str, int]:
    """Returns the number of blocks that are "mapped", that had "no depth", and that have each flag."""
    source = estimator.source
    name, level = estimator.calibration.percentile.name.lower(), f"{estimator.settings.confidence_level:g}"
    bands = (f"{name}_mm", f"low_{level}_mm", f"high_{level}_mm")
    counts: Counter[str] = Counter()
    with ExitStack() as stack:
        writer = stack.enter_context(
            RasterWriter(files.sizes, source.grid, bands, np.float32, np.nan, None, TILE_OPTIONS)
        )
        flag_writer = files.flags and stack.enter_context(
            RasterWriter(files.flags, source.grid, ["flags"], np.uint8, _NO_FLAGS, None, TILE_OPTIONS)
        )
        with running_jobs(estimator.estimate, source.tiles, threads, progress) as results:
            for (sizes, flags, no_depth), tile in zip(results, source.tiles):
                writer.write(tile, sizes)
                if flag_writer:
                    flag_writer.write(tile, flags)
                counts.update({"mapped": int(np.isfinite(sizes[0]).sum()), "no depth": no_depth})
                counts.update(
                    {text: int((flags[flags != _NO_FLAGS] & bit > 0).sum()) for bit, text in FLAG_NAMES.items()}
                )
    if not counts["mapped"]:
        raise SubstrateError(
            f"No block could be sized; {counts['glare']} are glare and {counts['no depth']} have no depth. Check that "
            "the zones show dry or shallow bed inside the area, and that the calibration has a line for it."
        )
    write_style(files.sizes, grain_size_style())
    if files.flags:
        labels = [", ".join(text for bit, text in FLAG_NAMES.items() if value & bit) or "sound" for value in range(8)]
        write_style(files.flags, values_style(list(zip(range(8), _FLAG_COLOURS, labels))))
    return dict(counts)
