"""Where the user knows the water to be. It overrules what the picture suggests."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...gis.georeferencing.grid import Window
from ...gis.rasters.measurements.overlay import Overlay
from ...gis.vectors.grid_shapes import Shape, shapes_mask
from ...running.progress import Progress
from .zones import DEEP, DRY, SHALLOW

_MUCH = 0.3  # of the water in the picture


class KnownWater:
    """A cell is wet inside the `polygons` or where the depth is above 0, and dry outside them or where it is not.

    With depths alone, a cell that has none keeps its zone.
    """

    def __init__(self, polygons: Sequence[Shape] | None, depth: Overlay | None, keeps_deep: bool) -> None:
        self._polygons = polygons
        self._depth = depth
        self._keeps_deep = keeps_deep
        self._looked_wet = 0
        self._made_dry = 0

    def overrule(self, codes: np.ndarray, window: Window) -> np.ndarray:
        """Deep water on ground that is known to be dry is most likely shade, and still shows no bed."""
        wet = shapes_mask(self._polygons or (), window)
        known = np.full(window.shape, self._polygons is not None)
        if self._depth:
            depths = self._depth.read(window)
            wet |= depths > 0
            known |= np.isfinite(depths)
        dried = (codes == SHALLOW) & known & ~wet
        self._looked_wet += int(np.isin(codes, (SHALLOW, DEEP)).sum())
        self._made_dry += int(dried.sum())
        wet &= (codes > 0) & ~((codes == DEEP) & self._keeps_deep)
        return np.select([wet, dried], [np.uint8(SHALLOW), np.uint8(DRY)], codes)

    def warn_of_the_rest(self, progress: Progress) -> None:
        """Once every tile is overruled."""
        if self._made_dry > _MUCH * self._looked_wet:
            progress.warn(
                f"{self._made_dry / self._looked_wet:.0%} of what looks like water is outside your water polygons or "
                "has no depth above 0, and is taken as dry bed. Check that they cover all the water of this flight."
            )
