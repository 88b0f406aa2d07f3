"""The report on facies."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.cluster import hierarchy

from ...classes.palette import class_colours
from ...running.progress import Progress
from ...terrain.clustering import cluster_means, difference
from ...terrain.facies import Facies
from ..charts import BLUE, GREY, PINK, chart_uri, new_chart, plain, plain_log_axis
from ..html import render

_LABELLED_UP_TO = 70  # plots


def write_facies_report(path: Path, facies: Facies, progress: Progress) -> None:
    colours = class_colours(facies.names)
    differences = {}
    compared = list(zip(facies.size_classes, facies.shares.T)) if facies.is_clustered else []
    for (name, shares), step in progress.part(0, 0.5).steps(compared):
        differences[name] = difference(shares, facies.labels)
        step.progress(1)
    render(
        path,
        "facies.html",
        facies=facies,
        colours=colours,
        sizes=np.bincount(facies.labels).tolist(),
        shares=cluster_means(facies.shares, facies.labels).tolist(),
        percentiles=cluster_means(facies.percentiles, facies.labels).tolist(),
        differences=differences,
        curves=_curves(facies, colours),
        dendrogram=facies.is_clustered and _dendrogram(facies, colours),
        stability=facies.is_clustered and _stability(facies),
    )


def _dendrogram(facies: Facies, colours: list[str]) -> str:
    figure, (axes,) = new_chart(height=3.6)
    layout = hierarchy.dendrogram(facies.tree, no_plot=True)
    count = len(facies.names)
    gaps = np.full((len(layout["icoord"]), 1), np.nan)
    axes.plot(*(np.hstack([layout[key], gaps]).ravel() for key in ("icoord", "dcoord")), color="#1d2730", linewidth=0.8)
    axes.axhline(facies.tree[-count:, 2][:2].mean(), color=PINK, linestyle="--")
    places = 5 + 10 * np.arange(len(facies.labels))
    leaves = layout["leaves"]
    top = facies.tree[-1, 2]
    axes.bar(places, -top / 25, 10, color=[colours[label] for label in facies.labels[leaves]])
    labelled = len(leaves) <= _LABELLED_UP_TO
    names = [plain(facies.counts[leaf].plot[:12]) for leaf in leaves]
    axes.set_xticks(places if labelled else [], names if labelled else [], rotation=90, fontsize=7)
    axes.set(ylabel="Ward distance", xlabel="Plots", xlim=(0, 10 * len(leaves)), ylim=(-top / 25, 1.03 * top))
    return chart_uri(figure)


def _curves(facies: Facies, colours: list[str]) -> str:
    figure, (axes,) = new_chart(height=3.6)
    low = min(count.low.min() for count in facies.counts)
    high = max(count.high.max() for count in facies.counts)
    sizes = np.geomspace(max(low, 0.25) / 1.1, high * 1.1, 150)
    curves = 100 * np.array([count.finer(sizes) for count in facies.counts])
    for label, (colour, mean) in enumerate(zip(colours, cluster_means(curves, facies.labels))):
        axes.plot(sizes, curves[facies.labels == label][:60].T, color=colour, linewidth=0.5, alpha=0.5)
        axes.plot(sizes, mean, color="#1d2730", linewidth=3.6, zorder=3)
        axes.plot(sizes, mean, color=colour, linewidth=2.6, zorder=3)
    for limit in facies.settings.breaks:
        axes.axvline(limit, color=GREY, linestyle=":")
    axes.set(xscale="log", xlabel="Grain size, mm", ylabel="Finer, %", ylim=(0, 101))
    plain_log_axis(axes.xaxis)
    return chart_uri(figure)


def _stability(facies: Facies) -> str:
    figure, axes = new_chart(1, 5, 2.2)
    counts, *measures = zip(*facies.stability)
    for one, values, title in zip(axes, measures, ("APN", "AD", "ADM", "FOM", "Separation")):
        one.plot(counts, values, ".-", color=BLUE)
        one.axvline(len(facies.names), color=PINK, linestyle="--")
        one.set(title=title, xlabel="Facies", xticks=counts[:: 1 + len(counts) // 6])
    return chart_uri(figure)
