"""Randomness that is a function of position, so that any part of the scene can be drawn on its own."""

import zlib

import cv2
import numpy as np

from .grid import NodeWindow


def scramble(bits: np.ndarray) -> np.ndarray:
    """Turn uint32 values into unrelated ones."""
    bits = (bits ^ (bits >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    bits = (bits ^ (bits >> np.uint32(13))) * np.uint32(0xC2B2AE35)
    return bits ^ (bits >> np.uint32(16))


def to_unit(bits: np.ndarray) -> np.ndarray:
    """Uniform values in [0, 1) from random uint32 values."""
    return (bits >> np.uint32(8)).astype(np.float32) * np.float32(2.0**-24)


class Noise:
    """Independent random layers, each picked by a name."""

    def __init__(self, seed: int, attempt: int) -> None:
        self._seed = f"{seed} {attempt}"

    def _key(self, layer: str) -> int:
        return zlib.crc32(f"{self._seed} {layer}".encode())

    def generator(self, layer: str) -> np.random.Generator:
        return np.random.default_rng(self._key(layer))

    def bits(self, layer: str, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """A random uint32 for every cell of a lattice, shaped (rows, columns)."""
        row_keys = scramble(rows.astype(np.uint32) + np.uint32(self._key(layer)))
        return scramble(row_keys[:, None] ^ scramble(columns.astype(np.uint32))[None, :])

    def speckle(self, layer: str, window: NodeWindow, size: int = 1) -> np.ndarray:
        """Pixel noise of about unit spread, in specks of ``size`` pixels, a divisor of the window's edges."""
        columns = np.arange(window.width // size) + window.column // size
        rows = np.arange(window.height // size) + window.row // size
        values = (to_unit(self.bits(layer, columns, rows)) - 0.5) * 12**0.5
        return values if size == 1 else cv2.resize(values, None, fx=size, fy=size, interpolation=cv2.INTER_CUBIC)

    def smooth(self, layer: str, x: np.ndarray, y: np.ndarray, scale: float, octaves: int = 1) -> np.ndarray:
        """Fractal noise of about unit spread at any points; its largest features are ``scale`` across."""
        total = np.zeros(np.broadcast(x, y).shape)
        x = x / scale
        y = y / scale
        for octave in range(octaves):
            # Turning each octave hides the lattice's axes.
            turned_x = 0.8 * x + 0.6 * y + 0.37
            y = 0.8 * y - 0.6 * x + 0.71
            x = turned_x
            total += 0.5**octave * self._lattice_noise(f"{layer} {octave}", x * 2**octave, y * 2**octave)
        return total

    def _lattice_noise(self, layer: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        left = np.floor(x).astype(np.intp)
        top = np.floor(y).astype(np.intp)
        columns = np.arange(left.min(), left.max() + 2)
        rows = np.arange(top.min(), top.max() + 2)
        lattice = 4 * to_unit(self.bits(layer, columns, rows)).ravel() - 2
        corner = (top - rows[0]) * columns.size + left - columns[0]
        across, down = (part * part * (3 - 2 * part) for part in (x - left, y - top))
        upper = lattice[corner] * (1 - across) + lattice[corner + 1] * across
        corner += columns.size
        lower = lattice[corner] * (1 - across) + lattice[corner + 1] * across
        return upper * (1 - down) + lower * down
