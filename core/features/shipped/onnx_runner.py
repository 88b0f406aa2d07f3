"""Run an ONNX network with OpenCV, from any number of threads."""

from __future__ import annotations

import math

import cv2
import numpy as np

from ...running.portable import PerThread

_MOST_SHAPES = 8


class OnnxRunner:
    """A planned net holds memory in step with its input. `most_values` limits the sum of those inputs on a thread."""

    def __init__(self, onnx: bytes, most_values: float = math.inf) -> None:
        self.onnx = onnx
        self._most_values = most_values
        self._nets = PerThread()

    def run(self, blob: np.ndarray) -> np.ndarray:
        """Raises ValueError, with the reason, if OpenCV cannot run the network."""
        # A net serves one thread, and OpenCV plans its memory anew whenever the shape changes.
        nets = self._nets.items
        try:
            if blob.shape not in nets:
                if len(nets) >= _MOST_SHAPES:
                    nets.clear()
                while nets and blob.size + sum(map(math.prod, nets)) > self._most_values:
                    del nets[max(nets, key=math.prod)]
                nets[blob.shape] = cv2.dnn.readNetFromONNX(np.frombuffer(self.onnx, np.uint8))
            nets[blob.shape].setInput(np.ascontiguousarray(blob, np.float32))
            return nets[blob.shape].forward()
        except cv2.error as error:
            reason = " ".join(str(error).split())[-150:]
            raise ValueError(f"OpenCV {cv2.__version__} cannot run it: {reason}") from error
