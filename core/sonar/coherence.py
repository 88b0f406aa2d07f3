"""Welch's spectra of bathymetry and backscatter in two dimensions, by wavelength."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid, Window
from ..gis.tables.layer import Layer, new_layer
from ..printed_results import printed
from ..running.parallel import running_jobs
from ..running.progress import Progress

# A window's bathymetry and backscatter, as (2, rows, columns).
Reader = Callable[[Window], np.ndarray]
_UNIT = 8  # cells; windows start on multiples of this
_SIDES = (512, 256, 128, 64, 32, 16)
_LEAST_VALID = 0.75
_ENOUGH_WINDOWS = 16
_FEWEST_WINDOWS = 4
_MOST_CELLS = 2**27
# Hann windows that overlap by half are nearly independent: Welch (1967), for two axes.
_OVERLAP_LOSS = (1 + 2 / 36) ** 2
_FIRST_RING = 2  # the longest wave is half a window


@dataclass(frozen=True)
class Spectra:
    """From the longest wavelength down. Dunes have a direction, so each is taken where the bed has most relief."""

    wavelengths: np.ndarray  # metres
    co_spectrum: np.ndarray  # the real part of the cross-spectral density, in m dB m²
    quadrature: np.ndarray  # and its imaginary part, which holds what the bed's slope imprints
    coherence: np.ndarray  # squared
    explained: np.ndarray  # dB² of backscatter that follows the bed, for each unit of ln(wavelength)
    windows: int
    window_size: float

    def __repr__(self) -> str:
        length = self.bedform_wavelength
        return printed(
            self,
            f"{self.windows} windows of {self.window_size:.3g} m",
            f"Backscatter follows bedforms of {length:.3g} m" if length else "Backscatter follows no bedforms",
        )

    @property
    def significance(self) -> float:
        """The coherence that unrelated surfaces pass one time in twenty (Thompson, 1979)."""
        return 1 - 0.05 ** (1 / (self.windows / _OVERLAP_LOSS - 1))

    @property
    def peak(self) -> int | None:
        """Where the bed explains most. Of many wavelengths a few are significant by chance, so this asks for more."""
        clear = self.coherence > 1 - (0.05 / len(self.coherence)) ** (1 / (self.windows / _OVERLAP_LOSS - 1))
        return int(np.argmax(self.explained * clear)) if clear.any() else None

    @property
    def bedform_wavelength(self) -> float | None:
        if self.peak is None:
            return None
        near = slice(max(self.peak - 1, 0), self.peak + 2)
        return float(1 / np.average(1 / self.wavelengths[near], weights=self.explained[near] + 1e-30))

    @property
    def suggested(self) -> tuple[float, float] | None:
        """Long and short: the short is the longest wave that has half the peak, and the long four times that."""
        first = self.peak
        if first is None:
            return None
        while first and self.explained[first - 1] >= self.explained[self.peak] / 2:
            first -= 1
        short = float(f"{max(self.wavelengths[first], self.bedform_wavelength or 0):.3g}")
        return 4 * short, short

    def table(self) -> Layer:
        names = ("co_spectrum", "quadrature", "coherence", "explained")
        columns = {"wavelength": self.wavelengths.tolist(), **{name: getattr(self, name).tolist() for name in names}}
        return new_layer(columns | {"significance": [self.significance] * len(self.wavelengths)})


def welch_spectra(read: Reader, grid: Grid, size: float | None, threads: int, progress: Progress) -> Spectra:
    windows = _windows(_valid_shares(read, grid, threads, progress.part(0, 0.4)), grid, size)
    side = windows[0].width
    taper = np.outer(*[signal.windows.hann(side, sym=False)] * 2)

    def products(window: Window) -> np.ndarray:
        bed, echo = fft.rfft2(_prepared(read(window)) * taper)
        return np.array([bed * bed.conj(), echo * echo.conj(), bed.conj() * echo])

    total = np.zeros((3, side, side // 2 + 1), complex)
    with running_jobs(products, windows, threads, progress.part(0.4, 1)) as results:
        for one in results:
            total += one
    total = total.reshape(3, -1) * 2 * grid.cell_area / (taper**2).sum() / len(windows)
    bed, echo = total[:2].real
    cross = total[2]
    coherence = (np.abs(cross) ** 2 / np.maximum(bed * echo, 1e-300)).clip(0, 1)

    span = side * max(grid.cell_width, grid.cell_height)
    frequency = np.hypot(fft.fftfreq(side, grid.cell_height)[:, None], fft.rfftfreq(side, grid.cell_width)).ravel()
    rings = np.rint(frequency * span).astype(int)
    numbers = np.arange(_FIRST_RING, side // 2)
    chosen = np.ravel(ndimage.maximum_position(bed, rings, numbers))
    chance = _OVERLAP_LOSS / len(windows)
    shares = ((coherence - chance) / (1 - chance) * echo) / (side**2 * grid.cell_area)
    shares[:: side // 2 + 1] /= 2  # this column holds both halves of its waves
    explained = np.bincount(rings, shares)[numbers].clip(0) * numbers
    return Spectra(
        wavelengths=span / numbers,
        co_spectrum=cross[chosen].real,
        quadrature=cross[chosen].imag,
        coherence=coherence[chosen],
        explained=explained,
        windows=len(windows),
        window_size=span,
    )


def _valid_shares(read: Reader, grid: Grid, threads: int, progress: Progress) -> np.ndarray:
    units = grid.coarsened(_UNIT).window

    def shares_of(tile: Window) -> np.ndarray:
        valid = np.isfinite(read(tile.scaled(_UNIT))).all(axis=0)
        return valid.reshape(tile.height, _UNIT, tile.width, _UNIT).mean(axis=(1, 3))

    shares = np.zeros(units.shape, np.float32)
    tiles = list(units.tiles(128, 128))
    with running_jobs(shares_of, tiles, threads, progress) as results:
        for found, tile in zip(results, tiles):
            shares[tile.slices] = found
    return shares


def _windows(shares: np.ndarray, grid: Grid, size: float | None) -> list[Window]:
    """Squares that overlap by half and are mostly data, on a lattice that starts at the data's corner."""
    rows, columns = (int(np.argmax(shares.any(axis=axis))) for axis in (1, 0))
    sums = np.pad(shares[rows:, columns:], ((1, 0), (1, 0))).cumsum(axis=0, dtype=float).cumsum(axis=1)
    given = size and max(round(size / grid.cell_size / (2 * _UNIT)), 1) * 2 * _UNIT
    for side in (int(given),) if given else _SIDES:
        corners = sums[:: side // _UNIT // 2, :: side // _UNIT // 2]
        valid = (corners[2:, 2:] - corners[2:, :-2] - corners[:-2, 2:] + corners[:-2, :-2]) / (side / _UNIT) ** 2
        places = np.argwhere(valid >= _LEAST_VALID) * side // 2 + np.array([rows, columns]) * _UNIT
        if len(places) >= _ENOUGH_WINDOWS:
            break
    if len(places) < _FEWEST_WINDOWS:
        raise SubstrateError(
            f"Only {len(places)} windows of {side * grid.cell_size:.4g} m have both bathymetry and backscatter, and "
            f"{_FEWEST_WINDOWS} are needed. Give a smaller window, or use cells that leave fewer gaps."
        )
    kept = places[:: len(places) * side**2 // _MOST_CELLS + 1]
    return [Window(0, 0, side, side).moved(left, top) for top, left in kept.tolist()]


def _prepared(surfaces: np.ndarray) -> np.ndarray:
    """Less their planes, and faded out towards gaps: the two share their gaps, whose edges would be coherent."""
    valid = np.isfinite(surfaces).all(axis=0)
    plane = np.stack([np.ones(valid.shape), *np.indices(valid.shape)], axis=-1)
    known = plane[valid]
    slopes = np.linalg.solve(known.T @ known, known.T @ surfaces[:, valid].T.astype(float))
    rest = surfaces - np.moveaxis(plane @ slopes, -1, 0)
    if valid.all():
        return rest
    rows, columns = ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True)
    return rest[:, rows, columns] * (2 * ndimage.gaussian_filter(valid * 1.0, len(valid) / 32) - 1).clip(0)
