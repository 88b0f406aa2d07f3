"""The grain-size calibration's log lines and report."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...grainsize.bed import BED_ZONES
from ...grainsize.calibration import GrainCalibration
from ...grainsize.checks import Check, ZoneFit
from ...grainsize.doubts import Cause, Doubt
from ...grainsize.interface import Calibrator
from ...grainsize.regression import Line
from ...running.progress import Progress
from ..charts import BLUE, GREY, ORANGE, chart_uri, new_chart, plain
from ..html import render

_FORM_NAMES = ("linear in the sill", "log-linear in the sill", "log-linear in several textures")


def equation(line: Line, name: str) -> str:
    terms = " ".join(f"{'−' if k < 0 else '+'} {abs(k):.4g} {term}" for k, term in zip(line.slopes, line.terms))
    return f"{f'ln {name}' if line.logarithmic else name} = {line.intercept:.4g} {terms}"


def log_fits(fits: list[ZoneFit], calibration: GrainCalibration, progress: Progress) -> None:
    for fit in fits:
        progress.info(f"{BED_ZONES[fit.zone].title()}: {equation(fit.line, calibration.percentile.name)}")
        for check in filter(None, (fit.before, *fit.checks)):
            scores = check.scores
            progress.info(
                f"{scores.count} {check.title}: bias {scores.bias:+.1f} mm, precision ±{scores.precision:.1f} mm, "
                f"R² {scores.r_squared:.2f}, median error {scores.median_error:.0%}."
                + f" The estimator failed on {fit.failures} of them."
                * bool(fit.failures)
            )


def write_calibration_report(
    path: Path, calibration: GrainCalibration, fits: list[ZoneFit], doubts: tuple[Doubt, ...], calibrator: Calibrator
) -> None:
    name = calibration.percentile.name
    pixel = 1000 * calibration.pixel_size
    checks = [check for fit in fits for check in (fit.before, *fit.checks) if check]
    render(
        path,
        calibrator.report_template,
        calibration=calibration,
        settings=calibrator.settings,
        fits=fits,
        doubted={doubt.plot.zone for doubt in doubts if doubt.cause is not Cause.CALLED_STONES},
        zones=BED_ZONES,
        forms=_FORM_NAMES,
        equations={fit.zone: equation(fit.line, name) for fit in fits},
        charts={check.title: _residual_chart(check, doubts, name, pixel) for check in checks},
    )


def _residual_chart(check: Check, doubts: tuple[Doubt, ...], name: str, pixel: float) -> str:
    observed, depths = np.array([(one.size, one.depth) for one in check.observations]).T
    predicted = check.predicted[0]
    with_depth = bool((depths > 0).any())
    figure, axes = new_chart(1, 2 + with_depth)
    dots = {"c": np.where(observed < pixel, ORANGE, BLUE), "s": 14, "alpha": 0.75, "linewidths": 0}
    top = 1.05 * max(observed.max(), predicted.max())
    axes[0].plot([0, top], [0, top], color=GREY, linewidth=1)
    axes[0].scatter(observed, predicted, **dots)
    axes[0].set(xlabel=f"Observed {name}, mm", ylabel=f"Predicted {name}, mm", xlim=(0, top), ylim=(0, top))
    doubted = {doubt.plot.id for doubt in doubts}
    for plot, size in zip(check.observations, predicted):
        if plot.id in doubted:
            axes[0].scatter(plot.size, size, s=70, facecolors="none", edgecolors=ORANGE)
            place = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center"}
            axes[0].annotate(plain(plot.name), (plot.size, size), fontsize=8, **place)
    for one, values, label in zip(axes[1:], (observed, depths), (f"Observed {name}, mm", "Depth, m")):
        one.axhline(0, color=GREY, linewidth=1)
        one.scatter(values, predicted - observed, **dots)
        one.set(xlabel=label, ylabel="Predicted − observed, mm")
    return chart_uri(figure)
