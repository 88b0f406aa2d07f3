"""Grids of backscatter and bathymetry from multibeam soundings."""

from __future__ import annotations

from pathlib import Path

from ...errors import SubstrateError
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...running.progress import Feedback, step_progress
from ...sonar.gridding import SoundedCells, grid_backscatter
from ...sonar.settings import SonarSettings, SoundingSettings
from ...sonar.soundings import load_soundings


def correct_backscatter(
    soundings: PathLike,
    crs: str,
    output: PathLike,
    *,
    bathymetry: PathLike | None = None,
    reading: SoundingSettings = SoundingSettings(),
    settings: SonarSettings = SonarSettings(),
    feedback: Feedback | None = None,
) -> int:
    """Grid the bed's backscattering strength and its elevation from a text table.

    This takes out transmission loss, the area of the beam, the slope of the bed and the angular response.

    Args:
        soundings: A text table with each sounding's x, y, depth, level, slant range and beam angle. Give raw levels,
            without time-varying gain, in order of ping and beam.
        crs: The coordinate system of x and y, such as "EPSG:32632".
        output: The GeoTIFF to write, in decibels.
        bathymetry: A GeoTIFF for the bed's elevation, in metres and negative downwards.
        reading: A `SoundingSettings`, which names the columns. `level_unit` says whether the levels are decibels, and
            `depth_is_negative` is for a table of elevations.
        settings: A `SonarSettings`, which describes the instrument. `cell_size` is the grid's, in metres, and
            `absorption` is in decibels a kilometre. The default beam widths are those of a 400 kHz system.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        The number of soundings that were gridded.

    Example:
        >>> from substrate_mapper import core
        >>> files = core.demo_data("sonar", settings=core.DemoSettings(size=100, scene=core.DemoScene.SONAR))
        >>> core.correct_backscatter(files.soundings, "EPSG:32632", "backscatter.tif", bathymetry="bed.tif")
        49698
    """
    progress = step_progress(feedback)
    if not crs:
        raise SubstrateError("Choose the coordinate system of the soundings (CRS).")
    with Outputs([soundings], progress) as outputs:
        path = outputs.raster(output)
        bed_path = outputs.optional_raster(bathymetry)
        scratch = path.with_name("soundings.partial")
        loaded = load_soundings(Path(soundings), crs, reading, settings.cell_size, scratch, progress.part(0, 0.45))
        cells = SoundedCells(loaded, progress.part(0.45, 0.6))
        strength = grid_backscatter(loaded, cells, settings, progress.part(0.6, 0.9))
        cells.write(path, "backscatter", "dB", strength, progress.part(0.9, 0.95))
        if bed_path:
            cells.write(bed_path, "bathymetry", "m", cells.elevation, progress.part(0.95, 1))
    each = loaded.count / len(cells.keys)
    progress.info(
        f"{loaded.count} soundings fill {len(cells.keys)} cells of {settings.cell_size:g} m, {each:.1f} to a cell."
    )
    if each < 1.1:
        progress.warn(
            "Few cells have two soundings, so the grid probably has gaps and slopes are unsure. Use larger cells."
        )
    return loaded.count
