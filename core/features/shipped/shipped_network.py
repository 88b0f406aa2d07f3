"""The one runner of the networks that come with the plugin. scripts/estimator trains them."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np

from ...errors import SubstrateError
from .dense import dense_layers, perceive
from .onnx_runner import OnnxRunner

FOLDER = Path(__file__).parents[3] / "resources" / "estimator"


class _Files(NamedTuple):
    convolutions: str = ""  # ONNX, run by OpenCV
    dense: str = ""  # NumPy arrays
    most_values: float = math.inf  # as in `OnnxRunner`


# What users have stored was measured with these very weights. Better ones get a new id and new files, beside them.
WEIGHTS = {
    "screen-1": _Files(convolutions="screen.onnx"),
    "stones-1": _Files(convolutions="stones.onnx", dense="stones.npz"),
    "stone-size-1": _Files(dense="stone_size.npz"),
    "cover-1": _Files(dense="cover.npz"),
    "cells-2": _Files(convolutions="cells_2.onnx"),
    "screen-2": _Files(convolutions="screen_2.onnx"),
    "stones-2": _Files(convolutions="stones_2.onnx", dense="stones_2.npz"),
    "plants-2": _Files(dense="plants_2.npz"),
    # Room for one block at each of its scales.
    "outlines-1": _Files(convolutions="outlines.onnx", dense="outlines.npz", most_values=2.4e6),
}


# The metadata item in which a raster names the weights that made it.
WEIGHTS_KEY = "SUBSTRATE_WEIGHTS"


def known_weights(ids: Iterable[object], title: str) -> tuple[str, ...]:
    """The ids that a stored file names. `title` is that file, for the error if this release lacks one."""
    names = tuple(map(str, ids))
    if unknown := [name for name in names if name not in WEIGHTS]:
        raise SubstrateError(
            f"{title} needs the built-in weights '{unknown[0][:40]}' of a newer Substrate Mapper. Update the plugin."
        )
    return names


def weights_notes(ids: Iterable[str]) -> dict[str, str]:
    """A raster's metadata."""
    text = " ".join(ids)
    return {WEIGHTS_KEY: text} if text else {}


class ShippedNetwork:
    """Threads can share one. A Dask worker is sent only the id, and reads its own copy of the weights.

    `folder` is for weights that are being trained or tested.
    """

    def __init__(self, weights_id: str, folder: Path | None = None) -> None:
        known_weights([weights_id], "This step")
        self.weights_id = weights_id
        self._files = WEIGHTS[weights_id]
        self._folder = folder
        self._runners: dict[Path, OnnxRunner] = {}

    def __reduce__(self) -> tuple[type, tuple[str, Path | None]]:
        return ShippedNetwork, (self.weights_id, self._folder)

    def convolve(self, blob: np.ndarray) -> np.ndarray:
        """The maps that the convolutions give for (pictures, channels, height, width) values."""
        path = self._path(self._files.convolutions)
        try:
            if path not in self._runners:
                self._runners[path] = OnnxRunner(path.read_bytes(), self._files.most_values)
            return self._runners[path].run(blob)
        except (OSError, ValueError) as error:
            raise _damaged(path, error) from error

    def dense(self, values: np.ndarray) -> np.ndarray:
        """As `dense_layers`."""
        return dense_layers(values, _arrays(self._path(self._files.dense)))

    def perceive(self, planes: np.ndarray) -> np.ndarray:
        """As `perceive`."""
        return perceive(planes, _arrays(self._path(self._files.dense)))

    def _path(self, name: str) -> Path:
        return (self._folder or FOLDER) / name


@lru_cache
def _arrays(path: Path) -> Mapping[str, np.ndarray]:
    try:
        with np.load(io.BytesIO(path.read_bytes())) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise _damaged(path, error) from error


def _damaged(path: Path, error: Exception) -> SubstrateError:
    return SubstrateError(f"The built-in network '{path}' cannot be used ({error}). Install the plugin again.")
