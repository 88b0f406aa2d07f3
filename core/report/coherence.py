"""The plot and report of backscatter's coherence with the bed."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..sonar.coherence import Spectra
from .charts import BLUE, GREY, ORANGE, PINK, chart_uri, new_chart, plain_log_axis
from .html import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def coherence_chart(spectra: Spectra) -> Figure:
    figure, axes = new_chart(3, 1, 2.1, sharex=True)
    waves = spectra.wavelengths
    axes[0].plot(waves, np.abs(spectra.co_spectrum), color=BLUE, label="Co-spectrum")
    axes[0].plot(waves, np.abs(spectra.quadrature), color=ORANGE, label="Quadrature")
    axes[0].set(ylabel="Magnitude, m dB m²", yscale="log" if spectra.co_spectrum.any() else "linear")
    axes[1].plot(waves, spectra.coherence, color=BLUE)
    axes[1].axhline(spectra.significance, color=GREY, linestyle=":", label="5% significance")
    axes[1].set(ylabel="Squared coherence", ylim=(0, 1.02))
    axes[2].plot(waves, spectra.explained, color=BLUE, label="Follows the bed")
    axes[2].set(ylabel="Variance, dB²", xlabel="Wavelength, m", xscale="log")
    for number, wavelength in enumerate(spectra.suggested or ()):
        axes[2].axvline(wavelength, color=PINK, linestyle="--", label="_" * number + "Suggested filter")
    plain_log_axis(axes[2].xaxis)
    for one in axes:
        one.legend(loc="upper left", frameon=False, fontsize="small")
    return figure


def write_coherence_report(path: Path, spectra: Spectra) -> None:
    render(path, "coherence.html", spectra=spectra, chart=chart_uri(coherence_chart(spectra)))
