"""What every pass over an orthophoto's pixels is given."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..settings import ComputeSettings


@dataclass(frozen=True)
class BlockPass:
    photo: Orthophoto
    side: int  # pixels across a block
    folder: Path  # takes the scratch raster
    compute: ComputeSettings
    wanted: np.ndarray | None = None  # a mask of the blocks to measure; None is all

    def with_neighbours(self) -> BlockPass:
        return self if self.wanted is None else replace(self, wanted=ndimage.maximum_filter(self.wanted, 3))
