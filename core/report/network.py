"""A trained network's log lines and report."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..classes.palette import class_colours
from ..network.training import NetworkTraining
from ..running.progress import Progress
from .charts import BLUE, ORANGE, PINK, chart_uri, new_chart
from .html import render
from .wording import decimal


def log_network(training: NetworkTraining, progress: Progress) -> None:
    scores = training.scores
    classes = training.model.classes
    by_class = ", ".join(
        f"{name} {decimal(f1)} ({count} tiles)" for name, f1, count in zip(classes, scores.f1, training.tiles)
    )
    progress.info(
        f"Held out by {training.unit}: accuracy {scores.accuracy:.3f}, macro F1 {scores.macro_f1:.3f}. F1: {by_class}."
    )
    for warning in training.warnings:
        progress.warn(warning)


def write_network_report(path: Path, training: NetworkTraining) -> None:
    figure, axes = new_chart(1, 2)
    epochs = np.arange(len(training.curves)) + 1
    kept = int(training.curves[:, 2].argmin()) + 1
    for column, (one, title) in enumerate(zip(axes, ("Loss", "Accuracy, classes weighing the same"))):
        one.plot(epochs, training.curves[:, column], ".-", color=BLUE, label="Training, augmented")
        one.plot(epochs, training.curves[:, column + 2], ".-", color=ORANGE, label="Held out")
        one.axvline(kept, color=PINK, linestyle="--", label="Kept")
        one.set(xlabel="Epoch", ylabel=title)
        one.locator_params(axis="x", integer=True)
    axes[0].legend(framealpha=0.9, edgecolor="none")
    render(
        path,
        "network.html",
        training=training,
        kept=kept,
        colours=class_colours(training.model.classes),
        chart=chart_uri(figure),
    )
