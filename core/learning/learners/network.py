"""A tile network, as a model's predictor or the source of its features: stored as ONNX, and run by OpenCV."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

import numpy as np
from scipy.special import softmax

from ...features.shipped.onnx_runner import OnnxRunner
from ...running.progress import SILENT, Progress
from .linear import checked_numbers
from .onnx_header import ends_in_sigmoid, input_shapes

_PIXELS_AT_ONCE = 160_000


def network_features(outputs: int) -> tuple[str, ...]:
    """On the road from rasters to map, a network's outputs are a block's features."""
    return tuple(f"network_{number}" for number in range(outputs))


class Network:
    """`mixing` is (4, 3): what red, green, blue and a constant add to each input channel.

    Raises ValueError, with the reason, unless the file takes tiles of `side` pixels and gives `outputs` numbers.
    If it `classifies`, those are scores or probabilities of classes; otherwise they are features.
    """

    kind = "network"

    def __init__(self, onnx: bytes, mixing: np.ndarray, side: int, outputs: int, classifies: bool = True) -> None:
        self.outputs = outputs
        self._runner = OnnxRunner(onnx)
        self._mixing = mixing
        shapes = input_shapes(onnx)
        if len(shapes) != 1 or len(shapes[0]) != 4 or 3 not in shapes[0][1::2]:
            raise ValueError(f"its inputs have the shapes {shapes}, and not one of tiles in three colours")
        self._channels_first = shapes[0][1] == 3
        sides = shapes[0][2:] if self._channels_first else shapes[0][1:3]
        self.side = side or sides[0]
        if not self.side or set(sides) - {0, self.side}:
            stated = " x ".join(str(one or "any") for one in sides)
            raise ValueError(f"it takes tiles of {stated} pixels, not {side or 'a square of a stated size'}")
        if self.side > 1000 or shapes[0][0] > 1024:
            raise ValueError("its input is too large")
        # Every batch is as long as every other, so a tile's result does not depend on where it falls.
        self._batch = shapes[0][0] or max(_PIXELS_AT_ONCE // self.side**2, 1)
        probe = self._forward(
            np.random.default_rng(0).integers(0, 256, (self._batch, 3, self.side, self.side), np.uint8)
        )
        if probe.size != self._batch * outputs or not np.isfinite(probe).all():
            raise ValueError(
                f"it gives {probe.size / self._batch:g} numbers a tile, and not one for each of {outputs} classes"
            )
        sums = probe.reshape(self._batch, -1).sum(axis=1)
        gives_shares = probe.min() >= 0 and (np.allclose(sums, 1, atol=1e-3) or ends_in_sigmoid(onnx))
        self._needs_softmax = classifies and not gives_shares

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int, classes: int | None) -> Network:
        """Without `classes`, its outputs are features."""
        if features != (classes or features) or arrays["network_side"].shape != (1,):
            raise ValueError("its network does not fit its classes")
        mixing = checked_numbers(arrays, "network_mixing", (4, 3))
        return cls(
            arrays["network_onnx"].tobytes(), mixing, int(arrays["network_side"][0]), features, classes is not None
        )

    def arrays(self) -> dict[str, np.ndarray]:
        onnx = np.frombuffer(self._runner.onnx, np.uint8)
        side = np.array([self.side], np.int64)
        return {"network_onnx": onnx, "network_mixing": self._mixing, "network_side": side}

    def digest(self) -> str:
        """Differs between networks that give different outputs."""
        reading = repr((self.side, self._needs_softmax, self._mixing.tolist()))
        return hashlib.sha256(self._runner.onnx + reading.encode()).hexdigest()

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        shares = np.maximum(samples, 1e-30)  # sigmoids can all be 0
        return shares / shares.sum(axis=1, keepdims=True, dtype=np.float64)

    def look_at(self, tiles: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """(tiles, outputs) probabilities or features, for (tiles, 3, side, side) bytes."""
        parts = []
        for start in range(0, len(tiles), self._batch):
            progress.check()
            batch = tiles[np.arange(start, start + self._batch).clip(max=len(tiles) - 1)]
            parts.append(self._forward(batch).reshape(self._batch, -1)[: len(tiles) - start].copy())
        return softmax(np.concatenate(parts), axis=1) if self._needs_softmax else np.concatenate(parts)

    def _forward(self, tiles: np.ndarray) -> np.ndarray:
        mixing = self._mixing.astype(np.float32)
        blob = np.einsum("nchw,cd->ndhw", tiles.astype(np.float32), mixing[:3]) + mixing[3][:, None, None]
        return self._runner.run(blob if self._channels_first else blob.transpose(0, 2, 3, 1))
