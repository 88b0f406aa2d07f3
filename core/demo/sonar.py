"""A multibeam survey of a deep, sandy river: sediment patches, with dunes imprinted on the backscatter."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..sonar import equation
from ..sonar.settings import SonarSettings
from .noise import Noise

CELL_SIZE = 0.5  # metres
BREADTH = 120.0  # metres
DUNE_WAVELENGTH = 7.0  # metres
SEDIMENTS = ("Sand", "Sand and gravel", "Gravel", "Boulder")
# The unvegetated classes of Buscombe et al. (2017), Table 1: means and variances in dB, and shares of the bed.
MEANS = np.array([-141.91, -127.85, -114.64, -101.91])
VARIANCES = np.array([55.44, 33.92, 37.38, 112.33])
_SHARES = np.array([0.53, 0.17, 0.14, 0.14])
# How much of a class's variance belongs to the bed. The rest is speckle, which is new in every survey.
_LASTING = 0.25
_IMPRINT = 9.0  # dB, the amplitude that the dunes' slopes add
_POINTS_A_CLASS = 60
_LINE_SPACING = 20.0  # metres
_SWATH = 12.0  # metres to each side
_BEAMS = 49


class SonarReach:
    """(rows, columns) arrays; classes count from 1, and 0 is dry land."""

    def __init__(self, length: float, seed: int) -> None:
        self._noise = Noise(seed, 0)
        smooth = self._noise.smooth
        x, y = ((np.arange(round(size / CELL_SIZE)) + 0.5) * CELL_SIZE for size in (length, BREADTH))
        x = x[None, :]
        y = y[:, None]
        across = (y - BREADTH / 2 - 5 * np.sin(x / 45)) / 52
        wet = np.abs(across) < 1
        coarseness = smooth("patches", x / 1.6, y, 32, 2) + 0.8 * across**2
        limits = np.quantile(coarseness[wet], _SHARES.cumsum()[:-1] / _SHARES.sum())
        self._sediment = np.digitize(coarseness, limits)
        self.classes = ((self._sediment + 1) * wet).astype(np.uint8)
        phase = 2 * np.pi * (x + 0.15 * y) / DUNE_WAVELENGTH + 1.2 * smooth("crests", x, y, 30)
        self._elevation = -5 - 9 * (1 - across**2) + 0.2 * np.sin(phase) + 0.05 * smooth("hummocks", x, y, 3, 3)
        self.bathymetry = np.where(wet, self._elevation, np.nan)
        lasting = smooth("sorting", x, y, 9, 2)
        self._strength = MEANS[self._sediment] + np.sqrt(_LASTING * VARIANCES)[self._sediment] * lasting / lasting.std()
        self._imprint = _IMPRINT * np.cos(phase)

    def backscatter(self, survey: int) -> np.ndarray:
        speckle = self._noise.generator(f"survey {survey}").normal(size=self.classes.shape)
        levels = self._strength + self._imprint + np.sqrt((1 - _LASTING) * VARIANCES)[self._sediment] * speckle
        return np.where(self.classes > 0, levels, np.nan)

    def ground_truth(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns and rows of video drops, and their classes."""
        rng = self._noise.generator("video")
        drops = np.concatenate(
            [
                rng.choice(np.flatnonzero(self.classes == code), _POINTS_A_CLASS, False)
                for code in range(1, len(SEDIMENTS) + 1)
            ]
        )
        return np.column_stack(np.unravel_index(drops, self.classes.shape)[::-1]) + 0.5, self.classes.flat[drops]

    def soundings(self) -> Iterator[np.ndarray]:
        """For each line, rows of column, row, depth, level, range and angle, as the default sonar would record them."""
        strength = self.backscatter(0)
        down, along = np.gradient(self._elevation, CELL_SIZE)
        for line in np.arange(_LINE_SPACING / 2, BREADTH, _LINE_SPACING):
            columns, offset = np.meshgrid(
                np.arange(strength.shape[1]), np.linspace(-_SWATH, _SWATH, _BEAMS), indexing="ij"
            )
            rows = np.rint((line + offset) / CELL_SIZE).astype(int)
            seen = (rows >= 0) & (rows < len(strength))
            seen[seen] = ndimage.binary_erosion(self.classes > 0)[rows[seen], columns[seen]]
            cells = (rows[seen], columns[seen])
            offset = offset[seen]
            depth = -self._elevation[cells]
            slant_range = np.hypot(depth, offset)
            geometry = (np.arctan2(offset, depth), down[cells], along[cells])
            area = equation.beam_area(slant_range, *geometry, SonarSettings())
            level = strength[cells] + equation.lambert(equation.incidence(*geometry))
            level += equation.budget(slant_range, area, SonarSettings())
            yield np.column_stack([cells[1] + 0.5, cells[0] + 0.5, depth, level, slant_range, np.degrees(geometry[0])])
