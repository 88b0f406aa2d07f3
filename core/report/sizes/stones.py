"""The log lines and the report of photo-sieving."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...running.progress import Progress
from ...stones.counts import OUTLINE_ERROR
from ...stones.outlining.search import WEIGHTS_ID
from ...stones.plot_counts import SMALLEST_PIXELS, PlotCount
from ..charts import BLUE, GREY, ORANGE, chart_uri, new_chart, plain, plain_log_axis
from ..html import render
from ..pictures import data_uri

_MOST_LOGGED = 30
_MOST_NAMED = 10


def log_counts(counts: Sequence[PlotCount], progress: Progress) -> None:
    for count in counts[:_MOST_LOGGED]:
        progress.info(f"{count.plot.name}: {count_text(count)}")


def count_text(count: PlotCount) -> str:
    if not (percentiles := count.percentiles):
        return f"{count.stones:,} stones, and no percentiles."
    d16, d50, d84 = map(size_figure, percentiles.sizes)
    text = (
        f"{count.stones:,} stones. By area, D50 is {d50} {count.unit} ({size_figure(percentiles.low[1])} to "
        f"{size_figure(percentiles.high[1])}), D16 {d16} and D84 {d84}."
    )
    if count.by_number:
        by_number = size_figure(count.by_number.percentiles().sizes[1])
        text += f" By number from {count.counted_from:.3g} {count.unit} up, D50 is {by_number} {count.unit}."
    return text


def size_figure(size: float) -> str:
    return f"{size:.0f}" if size >= 10 else f"{size:.2g}"


def write_stones_report(
    path: Path, counts: Sequence[PlotCount], pictures: Sequence[np.ndarray], warnings: Sequence[str], edited: bool
) -> None:
    by_unit = {unit: [one for one in counts if one.by_area and one.unit == unit] for unit in ("mm", "pixels")}
    render(
        path,
        "stones.html",
        counts=counts,
        charts=[_curves(found) for found in by_unit.values() if found],
        pictures=[data_uri(rgb, "jpeg") for rgb in pictures],
        warnings=warnings,
        edited=edited,
        figure=size_figure,
        count_text=count_text,
        scales=sorted({count.plot.scale.source for count in counts if count.plot.scale}),
        smallest_pixels=SMALLEST_PIXELS,
        outline_error=OUTLINE_ERROR,
        weights=WEIGHTS_ID,
    )


def _curves(counts: Sequence[PlotCount]) -> str:
    figure, panels = new_chart(columns=2, height=3.8, sharex=True, sharey=True)
    shares = np.linspace(0, 1, 201)
    named = len(counts) <= _MOST_NAMED
    for number, count in enumerate(counts):
        colour = (BLUE, ORANGE)[number] if len(counts) <= 2 else f"C{number}" if named else BLUE
        for axes, curve in zip(panels, (count.by_area, count.by_number)):
            if curve:
                style = {"color": colour, "label": plain(count.plot.name)[:30], "alpha": 1 if named else 0.35}
                axes.plot(curve.size_at(shares), 100 * shares, **style)
                if named:
                    sizes, low, high = curve.percentiles()
                    axes.errorbar(sizes, (16, 50, 84), xerr=(sizes - low, high - sizes), fmt="o", color=colour, ms=3)
    unit = counts[0].unit
    titles = ("By area, as a grid or Wolman count", f"By number, from {counts[0].counted_from:.3g} {unit} up")
    for axes, title in zip(panels, titles):
        axes.set(xscale="log", xlabel=f"b-axis, {unit}", title=title, ylim=(0, 100), yticks=(0, 16, 50, 84, 100))
        axes.grid(color=GREY, alpha=0.2)
    plain_log_axis(panels[0].xaxis)
    panels[0].set_ylabel("Per cent finer")
    if named:
        panels[0].legend(frameon=False, fontsize="small", loc="upper left")
    return chart_uri(figure)
