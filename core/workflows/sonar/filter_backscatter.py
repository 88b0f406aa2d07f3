"""Backscatter split into the parts that follow sediment and bedforms."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from ...errors import SubstrateError
from ...gis.georeferencing.grid import Window
from ...gis.rasters.measurements.kinds import Holds
from ...gis.rasters.measurements.measurement_raster import Surface
from ...gis.writing.outputs import Outputs
from ...gis.writing.raster_writer import RasterWriter
from ...gis.writing.styles import range_style, write_style
from ...paths import PathLike
from ...running.parallel import running_jobs, thread_count
from ...running.progress import Feedback, step_progress
from ...settings import ComputeSettings
from ...sonar.filters import Filters
from ...sonar.levels import check_levels, decibels
from ...sonar.settings import FilterSettings

_OPTIONS = ("COMPRESS=DEFLATE", "PREDICTOR=3", "INTERLEAVE=BAND", "SPARSE_OK=YES")
_CELLS_IN_WORK = 16_000_000  # over all threads; each takes about 50 bytes


def filter_backscatter(
    backscatter: PathLike,
    output: PathLike,
    *,
    morphological: PathLike | None = None,
    settings: FilterSettings = FilterSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> None:
    """Split backscatter into its long waves, which follow the sediment, and its short ones, which follow bedforms.

    Args:
        backscatter: The raster of backscatter, such as that from `correct_backscatter`.
        output: The GeoTIFF to write for the long waves, in decibels. This compositional backscatter goes into the
            `predictors` of `map_substrate`.
        morphological: A GeoTIFF for the short waves, which vary about 0 dB.
        settings: A `FilterSettings`. Waves longer than `long_wavelength` go whole into `output`, and those shorter than
            `short_wavelength` into `morphological`. Both are in metres, and `backscatter_coherence` suggests them.
            `bands` lists the bands to filter.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        None. The results are the files, with one band for each band filtered.

    Example:
        Without the dunes and the speckle, the backscatter tells the sediments apart better.
        After the example of `correct_backscatter`:

        >>> from substrate_mapper import core
        >>> settings = core.FilterSettings(long_wavelength=32, short_wavelength=8)
        >>> core.filter_backscatter("backscatter.tif", "compositional.tif", settings=settings)
        >>> def score(raster):
        ...     samples = core.training_samples(None, "sonar/ground_truth.gpkg", "substrate", predictors=[raster])
        ...     quick = core.TrainingSettings(trees=20, selection=None)
        ...     return core.train(samples, "sonar.smodel", settings=quick).spatial.macro_f1
        >>> score("compositional.tif") > score("backscatter.tif") + 0.1
        True
    """
    progress = step_progress(feedback)
    with ExitStack() as stack:
        holds = Holds.FREQUENCIES if max(settings.bands) > 1 else Holds.LEVELS
        echo = stack.enter_context(Surface(backscatter, holds, progress))
        outputs = stack.enter_context(Outputs(echo.files, progress))
        paths = [outputs.raster(output), *([outputs.raster(morphological)] if morphological else [])]
        for band in settings.bands:
            echo.check_band(band)
            check_levels(echo.sample(band), settings.level_unit, echo.title)
        if len(echo.band_names) > len(settings.bands):
            progress.info(f"{echo.title} has {len(echo.band_names)} bands. Only those listed in BANDS are filtered.")
        filters = Filters(echo.grid, settings)

        def work(tile: Window) -> np.ndarray | None:
            """(parts, bands, rows, columns)."""
            if np.isnan(echo.read_bands(tile, settings.bands)).all():
                return None
            planes = (
                decibels(echo.read(tile.grown(filters.margin), band), settings.level_unit) for band in settings.bands
            )
            return np.stack([filters.apply(plane, len(paths) > 1) for plane in planes], axis=1)

        side = max(round(compute.tile_size / 512), 1) * 256
        threads = min(thread_count(compute.threads), max(_CELLS_IN_WORK // (side + 2 * filters.margin) ** 2, 1))
        tiles = list(echo.grid.window.tiles(side, side))
        ranges = []
        writers = [
            stack.enter_context(
                RasterWriter(path, echo.grid, _names(part, echo, settings), np.float32, np.nan, None, _OPTIONS)
            )
            for path, part in zip(paths, ("compositional", "morphological"))
        ]
        with running_jobs(work, tiles, threads, progress) as results:
            for parts, tile in zip(results, tiles):
                for writer, values in zip(writers, () if parts is None else parts):
                    writer.write(tile, values)
                if parts is not None and np.isfinite(parts[0, 0]).any():
                    ranges.append(np.nanpercentile(parts[:, 0], (1, 99), axis=(1, 2)))
        if not ranges:
            raise SubstrateError(f"{echo.title} holds only no-data. Check the band, and LEVEL_UNIT.")
        for path, low, high in zip(paths, np.min(ranges, axis=0)[0].tolist(), np.max(ranges, axis=0)[1].tolist()):
            write_style(path, range_style(low, high, "dB", grey=True))


def _names(part: str, echo: Surface, settings: FilterSettings) -> list[str]:
    """Several bands keep their own names, if they have distinct ones, so that models can tell them apart."""
    own = [echo.band_names[band] for band in settings.bands]
    if len(own) == 1:
        return [part]
    return [f"{part}_{name}" for name in (own if all(own) and len(set(own)) == len(own) else settings.bands)]
