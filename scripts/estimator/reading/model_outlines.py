"""More real stones, outlined by the plugin's own photo-sieving. They are model-labelled."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from substrate_mapper.core.features.shipped.shipped_network import ShippedNetwork
from substrate_mapper.core.gis.georeferencing.grid import Window
from substrate_mapper.core.stones.outlining.judge import choose
from substrate_mapper.core.stones.outlining.search import WEIGHTS_ID, as_candidates, search_picture

from ..photographs import BedPicture, b_axis

KANDER = "kander"
_STEP = 16  # the search takes whole multiples of so many pixels
_FREE_SHARE = 0.8  # of an outline, that no other stone may have taken


def read_kander(data: Path) -> BedPicture:
    """A drone's picture of a bar in flat light, where nobody has outlined a stone."""
    rgb = np.ascontiguousarray(cv2.imread(str(data / KANDER / "K1_C2_385.jpg"))[..., ::-1])
    nothing = np.zeros(rgb.shape[:2], np.int32)
    return with_further_stones(BedPicture(KANDER, rgb, nothing.astype(np.float32), 0.0, nothing))


def with_further_stones(bed: BedPicture) -> BedPicture:
    """The outlines that it has stay as they are."""
    network = ShippedNetwork(WEIGHTS_ID)
    height, width = (size // _STEP * _STEP for size in bed.numbers.shape)
    whole = Window(0, 0, width, height)
    rgb = np.ascontiguousarray(bed.rgb[whole.slices])
    rows = search_picture(network, rgb, np.ones(whole.shape, bool), whole, [whole])
    stars, confidence, _ = choose(network, *as_candidates(rows))
    numbers = bed.numbers.astype(np.int32)
    sizes = bed.sizes.copy()
    for number, ring in enumerate(stars.rings[np.argsort(-confidence)], numbers.max() + 1):
        corner = np.floor(ring.min(axis=0)).astype(int).clip(0)
        end = np.ceil(ring.max(axis=0)).astype(int)
        box = np.s_[corner[1] : end[1], corner[0] : end[0]]
        drawn = np.zeros(numbers[box].shape, np.uint8)
        cv2.fillPoly(drawn, [np.rint(16 * (ring - corner - 0.5)).astype(np.int32)], 1, shift=4)
        free = (drawn > 0) & (numbers[box] == 0)
        if free.sum() > max(_FREE_SHARE * drawn.sum(), 8):
            numbers[box][free] = number
            sizes[box][free] = b_axis(free)
    return replace(bed, sizes=sizes, numbers=numbers)
