"""The plot and report of a map against a reference raster."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..assessment.comparison import Comparison
from ..classes.palette import class_colours
from .charts import GREY, chart_uri, new_chart, plain
from .html import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def violin_chart(result: Comparison) -> Figure:
    """The spread of F1 over frames, as in Carbonneau et al. (2020)."""
    figure, (axes,) = new_chart(height=3.6)
    by_frame = np.array([(scores.weighted_f1, *scores.f1) for scores in result.frames.values()])
    for place, (column, colour) in enumerate(zip(by_frame.T, (GREY, *class_colours(result.classes)))):
        values = column[np.isfinite(column)]
        if len(values) > 2 and np.ptp(values) > 1e-6:
            for body in axes.violinplot(values, [place], widths=0.8, showextrema=False)["bodies"]:
                body.set(facecolor=colour, edgecolor="#1d2730", alpha=0.7)
        if len(values):
            axes.plot(place + np.linspace(-0.08, 0.08, len(values)), values, ".", color="#1d2730")
            axes.hlines(np.median(values), place - 0.3, place + 0.3, color="#1d2730")
    axes.set_xticks(range(by_frame.shape[1]), ["Weighted", *map(plain, result.classes)])
    lowest = min(np.nanmin(by_frame), 0.9)
    axes.set(ylabel="F1 of each frame", ylim=(lowest - (1 - lowest) / 30, 1 + (1 - lowest) / 30))
    return figure


def write_comparison_report(path: Path, result: Comparison) -> None:
    render(path, "comparison.html", result=result, pooled=result.pooled, chart=chart_uri(violin_chart(result)))
