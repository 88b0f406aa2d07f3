"""The paper's Gaussian-tapered frequency filters, as finite kernels: so tiles join exactly, and nothing wraps round."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, signal

from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid
from .settings import FilterSettings

_MAX_REACH = 800  # cells


def low_pass(frequency: np.ndarray, long_wavelength: float, short_wavelength: float) -> np.ndarray:
    """Equation 8."""
    low = 1 / long_wavelength
    high = 1 / short_wavelength
    return np.exp(-((frequency - low).clip(0) ** 2) / (2 * ((high - low) / 3) ** 2))


def high_pass(frequency: np.ndarray, long_wavelength: float, short_wavelength: float) -> np.ndarray:
    """Equation 9."""
    low = 1 / long_wavelength
    high = 1 / short_wavelength
    return np.exp(-((high - frequency).clip(0) ** 2) / (2 * ((high - low) / 3) ** 2))


class Filters:
    def __init__(self, grid: Grid, settings: FilterSettings) -> None:
        waves = (settings.long_wavelength, settings.short_wavelength)
        long, short = waves
        sizes = (grid.cell_height, grid.cell_width)
        extent = max(grid.width * grid.cell_width, grid.height * grid.cell_height)
        if short < 2 * max(sizes) * (1 - 1e-6):
            raise SubstrateError(
                f"A short wavelength of {short:g} m cannot be resolved by cells of {max(sizes):.4g} m, whose shortest "
                f"wave is {2 * max(sizes):.4g} m. Give longer wavelengths; 'Backscatter coherence' suggests some."
            )
        if long > extent:
            raise SubstrateError(
                f"A long wavelength of {long:g} m does not fit in a raster {extent:.4g} m across. Give a shorter one."
            )
        radius = 1.5 * long + 1.5 / (1 / short - 1 / long)
        self._reach = math.ceil(radius / min(sizes))
        if self._reach > _MAX_REACH:
            raise SubstrateError(
                f"Wavelengths of {long:g} and {short:g} m reach over {self._reach} cells of {min(sizes):.4g} m, and at "
                f"most {_MAX_REACH} are allowed. Resample to cells of {radius / _MAX_REACH * 1.05:.2g} m or more."
            )
        self.margin = 2 * self._reach  # cells that a tile needs round it: to fill gaps, and then to filter

        steps = np.arange(-self._reach, self._reach + 1)
        distance = np.hypot(steps[:, None] * sizes[0], steps * sizes[1])
        taper = np.cos(np.pi / 2 * (3 * distance / radius - 2).clip(0, 1)) ** 2
        length = fft.next_fast_len(4 * self._reach)
        frequency = np.hypot(fft.fftfreq(length, sizes[0])[:, None], fft.rfftfreq(length, sizes[1]))

        def kernel(response: np.ndarray) -> np.ndarray:
            weights = fft.irfft2(response, (length, length))[np.ix_(steps, steps)] * taper
            return weights / weights.sum()

        self._low = kernel(low_pass(frequency, *waves))
        self._not_high = kernel(1 - high_pass(frequency, *waves))
        self._fill = (1 + (2 * distance / short) ** 2) ** -2.5

    def apply(self, values: np.ndarray, morphological: bool) -> list[np.ndarray]:
        """The compositional, and if asked the morphological, part of a tile with a `margin`, which they lack.

        Gaps and banks are first filled with a smooth mean of the nearby data, so that they make no step to ring at.
        """
        valid = np.isfinite(values)
        inner = (slice(self._reach, -self._reach),) * 2
        filled = values[inner].astype(np.float64)
        if not valid[inner].all():
            total, weight = (
                signal.fftconvolve(one, self._fill, "valid")
                for one in (np.nan_to_num(values.astype(float)), valid * 1.0)
            )
            filled = np.where(valid[inner], filled, total / np.maximum(weight, self._fill.min() / 2))
        own = values[inner][inner]
        parts = [np.where(np.isfinite(own), signal.fftconvolve(filled, self._low, "valid"), np.nan)]
        return [*parts, own - signal.fftconvolve(filled, self._not_high, "valid")] if morphological else parts
