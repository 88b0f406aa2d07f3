"""Write the grain-size map, its interval and its flags."""

from __future__ import annotations

from collections import Counter
from contextlib import ExitStack
from pathlib import Path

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


def write_sizes(
    source: TextureSource,
    calibration: GrainCalibration,
    area: np.ndarray | None,
    sizes_path: Path,
    flags_path: Path | None,
    settings: GrainMapSettings,
    threads: int,
    progress: Progress,
) -> dict[str, int]:
    """Returns the number of blocks that are "mapped", that had "no depth", and that have each flag."""

    def estimate(tile: Window) -> tuple[np.ndarray, np.ndarray, int]:
        textures = source.read(tile)
        sizes, flags = np.full((3, *tile.shape), np.nan), np.full(tile.shape, _NO_FLAGS, np.uint8)
        without_depth = 0
        for zone, line in calibration.lines.items():
            values = textures.values(line.terms)
            here = (textures.zone == zone) & (True if area is None else area[tile.slices])
            known = np.isfinite(values).all(axis=-1)
            without_depth += int((here & ~known).sum())
            here &= known
            values = values[here]
            sizes[:, here] = line.sizes(values), *line.interval(values, settings.confidence_level)
            fine = sizes[0, here] < 1000 * calibration.pixel_size
            flags[here] = OUTSIDE * line.outside(values) + FINE * fine + GLARE * textures.glare[here]
        if not settings.keep_glare:
            sizes[:, textures.glare] = np.nan
        return sizes, flags, without_depth

    name, level = calibration.percentile.name.lower(), f"{settings.confidence_level:g}"
    bands = (f"{name}_mm", f"low_{level}_mm", f"high_{level}_mm")
    counts: Counter[str] = Counter()
    with ExitStack() as stack:
        writer = stack.enter_context(
            RasterWriter(sizes_path, source.grid, bands, np.float32, np.nan, None, TILE_OPTIONS)
        )
        flag_writer = flags_path and stack.enter_context(
            RasterWriter(flags_path, source.grid, ["flags"], np.uint8, _NO_FLAGS, None, TILE_OPTIONS)
        )
        with running_jobs(estimate, source.tiles, threads, progress) as results:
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
    write_style(sizes_path, grain_size_style())
    if flags_path:
        labels = [", ".join(text for bit, text in FLAG_NAMES.items() if value & bit) or "sound" for value in range(8)]
        write_style(flags_path, values_style(list(zip(range(8), _FLAG_COLOURS, labels))))
    return dict(counts)
