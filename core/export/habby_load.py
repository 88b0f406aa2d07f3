"""How long HABBY takes over a layer. It cuts polygons into triangles, and seeks each corner among all earlier ones."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..gis.vectors.patches import Patch
from ..running.progress import Progress
from .settings import ExportSettings

MOST_TRIANGLES = 30_000


def warn_of_slow_loading(
    polygons: Sequence[Patch], patches: Sequence[Patch], cell_area: float, settings: ExportSettings, progress: Progress
) -> None:
    """`polygons` are those to be written, and `patches` the same ground before it was cut up and smoothed."""
    triangles = sum(len(one.rings[0]) - 2 for one in polygons)
    if triangles <= MOST_TRIANGLES:
        return
    area = _smallest_patch(patches, MOST_TRIANGLES / triangles, cell_area)
    remedies = [f"set MIN_PATCH to {area:g} m² or more"] if area > settings.min_patch else ["raise MIN_PATCH"]
    remedies += ["switch SMOOTH off"] * settings.smooth + ["export a shorter reach"]
    progress.warn(
        f"This layer is large for HABBY, which will cut its {len(polygons):,} polygons into about {triangles:,} "
        "triangles. Its loading time grows with the square of their number, so it may take minutes or hours. For a "
        f"quicker layer, {', or '.join(remedies)}."
    )


def _smallest_patch(patches: Sequence[Patch], share: float, cell_area: float) -> float:
    """Round square metres, such that the patches of at least that size have `share` of all corners; 0 if none do."""
    areas = np.array([patch.area for patch in patches]) * cell_area
    corners = np.array([len(patch.rings[0]) for patch in patches])
    largest_first = np.argsort(-areas)
    kept = np.searchsorted(corners[largest_first].cumsum(), share * corners.sum(), "right")
    if not 0 < kept < len(patches):
        return 0
    dropped = areas[largest_first[kept]]
    power = 10 ** math.floor(math.log10(dropped))
    return next(step * power for step in (2, 5, 10, 20) if step * power > dropped * (1 + 1e-6))
