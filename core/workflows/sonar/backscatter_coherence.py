"""The wavelengths at which backscatter follows bedforms."""

from __future__ import annotations

import numpy as np

from ...gis.georeferencing.grid import Window
from ...gis.rasters.measurements.kinds import Holds
from ...gis.rasters.measurements.measurement_raster import Surface
from ...gis.rasters.measurements.overlay import Overlay
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...report.charts import chart_format, require_charts, save_chart
from ...report.coherence import coherence_chart, write_coherence_report
from ...running.progress import Feedback, step_progress
from ...settings import ComputeSettings
from ...sonar.coherence import Spectra, welch_spectra
from ...sonar.levels import check_levels, decibels
from ...sonar.settings import CoherenceSettings


def backscatter_coherence(
    backscatter: PathLike,
    bathymetry: PathLike,
    output: PathLike | None = None,
    *,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    settings: CoherenceSettings = CoherenceSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Spectra:
    """Find the wavelengths at which backscatter follows the shape of the bed, and suggest a filter.

    Args:
        backscatter: The raster of backscatter, such as that from `correct_backscatter`.
        bathymetry: Depths or elevations in its first band, on any grid.
        output: A file for the table of the spectra, such as a CSV.
        plot: A picture file for the chart of the spectra, such as a PNG.
        report: An HTML file for the report.
        settings: A `CoherenceSettings`. `window` is the metres across each window, or None for the largest of which
            enough fit. `level_unit` says whether the levels are decibels.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `Spectra`. `bedform_wavelength` is where backscatter follows the bed most, and `suggested` is the long and the
        short wavelength for `filter_backscatter`. All three are in metres, and both attributes are None where it
        follows the bed at no wavelength. `wavelengths` (metres) and `coherence` (squared, from 0 to 1) are arrays from
        the longest wave down, and `significance` is the coherence that unrelated surfaces pass one time in twenty.

    Example:
        The simulated dunes are 7 m long.
        After the example of `correct_backscatter`:

        >>> from substrate_mapper import core
        >>> spectra = core.backscatter_coherence("backscatter.tif", "bed.tif", "spectra.csv")
        >>> round(spectra.bedform_wavelength), spectra.suggested
        (7, (32.0, 8.0))
    """
    progress = step_progress(feedback)
    require_charts(plot or report)
    kind = chart_format(plot) if plot else ""
    with (
        Surface(backscatter, Holds.FREQUENCIES if settings.band > 1 else Holds.LEVELS, progress) as echo,
        Surface(bathymetry, Holds.HEIGHTS, progress, on_ground=False) as bed,
        Outputs([*echo.files, *bed.files], progress) as outputs,
    ):
        table = LayerOutput(outputs, output)
        plot_path = outputs.optional_file(plot)
        report_path = outputs.optional_file(report)
        echo.check_band(settings.band)
        check_levels(echo.sample(settings.band), settings.level_unit, echo.title)
        heights = Overlay(bed, echo.grid, progress)

        def read(window: Window) -> np.ndarray:
            levels = decibels(echo.read(window, settings.band), settings.level_unit)
            return np.array([heights.read(window) if np.isfinite(levels).any() else levels, levels])

        spectra = welch_spectra(read, echo.grid, settings.window, compute.threads, progress.part(0, 0.9))
        table.write(spectra.table(), progress.part(0.9, 0.95))
        if plot_path:
            save_chart(coherence_chart(spectra), plot_path, kind)
        if report_path:
            write_coherence_report(report_path, spectra)
        progress.progress(1)
    progress.info(
        f"{spectra.windows} windows of {spectra.window_size:.4g} m; the 5% level is {spectra.significance:.3f}."
    )
    if spectra.suggested:
        progress.info(
            f"Backscatter follows the bed most at a wavelength of {spectra.bedform_wavelength:.3g} m. Suggested "
            f"filter: long {spectra.suggested[0]:g} m, short {spectra.suggested[1]:g} m."
        )
        if spectra.peak == 0:
            progress.warn(
                f"That is the longest wave that a window of {spectra.window_size:.4g} m holds, so the true one may be "
                "longer, and the suggested filter too short. Try a larger WINDOW."
            )
    else:
        progress.warn("Backscatter follows the bed at no wavelength, so there are no bedforms to filter out.")
    return spectra
