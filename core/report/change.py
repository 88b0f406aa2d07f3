"""The report on change between maps."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..assessment.change import Change
from ..classes.palette import class_colours
from .charts import GREY, chart_uri, new_chart, plain, plain_log_axis
from .html import render

_OUTLINED = {"marker": "o", "markeredgecolor": "#1d2730", "markeredgewidth": 0.5}


def write_change_report(path: Path, change: Change) -> None:
    figure, (areas, agreement) = new_chart(1, 2, 3.4)
    colours = class_colours(change.classes)
    sizes = np.array(change.scales) * change.cell_size
    for colour, hectares, kept in zip(colours, change.hectares.T, change.self_transition.T):
        areas.plot(list(map(plain, change.labels)), hectares, color=colour, **_OUTLINED)
        agreement.plot(sizes, 100 * kept, color=colour, **_OUTLINED)
    areas.set(ylabel="Area, ha", ylim=(0, None))
    agreement.plot(sizes, 100 * change.self_transition[:, -1], color="#1d2730", linewidth=2.5)
    agreement.axhline(100 * change.agreement, color=GREY, linestyle=":")
    agreement.set(xscale="log", xlabel="Side of a square, m", ylabel="Keeps its class, %")
    plain_log_axis(agreement.xaxis)
    render(path, "change.html", change=change, colours=colours, sizes=sizes.tolist(), chart=chart_uri(figure))
