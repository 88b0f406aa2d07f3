"""Training polygons like those a person would draw: loose outlines well inside patches of one class."""

from typing import Optional

import cv2
import numpy as np

from .classes import CLASS_NAMES, true_classes
from .grid import NODE_SIZE, NODE_STEP, PIXEL_SIZE, NodeWindow
from .reach import Reach

_SECTION_LENGTH = 120.0  # metres outlined at a time, which bounds the memory
_POLYGONS_PER_SECTION = (5, 6, 6, 5, 5, 6, 6, 5, 6)  # by class
FEWEST_POLYGONS = 4
_BLOCK = round(1 / PIXEL_SIZE)
_MOST_BLOCKS = 40
_CLEARANCE = np.ones((5, 5), np.uint8)  # nodes; wide enough to absorb the rounding of an outline to nodes


def draw_annotations(reach: Reach, width: int, height: int, rng: np.random.Generator) -> list[tuple[str, np.ndarray]]:
    """Class names and closed rings of (column, row) pixel coordinates."""
    section_count = max(1, round(width * PIXEL_SIZE / _SECTION_LENGTH))
    section_width = width // section_count // NODE_STEP * NODE_STEP
    share = section_width * PIXEL_SIZE / _SECTION_LENGTH
    annotations = []
    for section in range(section_count):
        window = NodeWindow(section * section_width, 0, section_width, height // NODE_STEP * NODE_STEP)
        fields = reach.fields(window)
        classes = true_classes(fields.log2_d50, fields.depth, fields.plants, fields.mosaic)
        for code, (name, count) in enumerate(zip(CLASS_NAMES, _POLYGONS_PER_SECTION), start=1):
            wanted = max(FEWEST_POLYGONS, round(count * share))
            rings = _outline_class(classes == code, window, wanted, min(1.0, share**0.5), rng)
            annotations += [(name, np.vstack([ring, ring[:1]])) for ring in rings]
    return annotations


def _outline_class(
    patches: np.ndarray, window: NodeWindow, wanted: int, scale: float, rng: np.random.Generator
) -> list[np.ndarray]:
    free = cv2.erode(patches.astype(np.uint8), _CLEARANCE, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))
    origin = np.array([window.column, window.row]) + NODE_STEP / 2
    rings: list[np.ndarray] = []
    centres: list[np.ndarray] = []
    # Settle for small polygons only when the class has no room left for enough large ones.
    for fewest_blocks, elbow_room, enough in ((6, 1.3, wanted), (1, 0.8, FEWEST_POLYGONS)):
        while len(rings) < enough:
            for centre in _candidate_centres(free, elbow_room, centres, rng):
                outline = _outline(free, centre, scale * rng.uniform(2.5, 4.6) / NODE_SIZE, rng)
                if outline is not None and fewest_blocks <= _whole_blocks(outline * NODE_STEP + origin) <= _MOST_BLOCKS:
                    break
            else:
                break
            rings.append(outline * NODE_STEP + origin)
            centres.append(centre)
            free[cv2.dilate(_fill(outline, free.shape), _CLEARANCE) > 0] = 0
    return rings


def _candidate_centres(
    free: np.ndarray, elbow_room: float, taken: list[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Nodes with ``elbow_room`` metres free all round, those far from earlier polygons first."""
    room = cv2.distanceTransform(free, cv2.DIST_L2, 5) * NODE_SIZE
    candidates = np.argwhere(room >= elbow_room)[:, ::-1]
    candidates = candidates[rng.permutation(len(candidates))[:60]]
    if not taken:
        return candidates
    isolation = np.linalg.norm(candidates[:, None] - np.array(taken), axis=2).min(axis=1)
    return candidates[np.argsort(-isolation * rng.uniform(0.5, 1, len(candidates)))]


def _outline(free: np.ndarray, centre: np.ndarray, radius: float, rng: np.random.Generator) -> Optional[np.ndarray]:
    """An outline, in nodes, within the free area. Its corners go round the centre, so it cannot cross itself."""
    corners = int(rng.integers(8, 14))
    angles = (np.arange(corners) + rng.uniform(-0.3, 0.3, corners) + rng.random()) * 2 * np.pi / corners
    stretch = rng.uniform(1, 1.35)
    spokes = np.column_stack([np.cos(angles) * stretch, np.sin(angles) / stretch])
    spokes *= radius * rng.uniform(0.8, 1.15, (corners, 1))
    # Walk out along each spoke, and stop short of whatever is in the way.
    steps = np.linspace(0, 1, 40)
    walk = np.rint(centre + steps[:, None, None] * spokes).astype(int)
    passable = free[np.clip(walk[..., 1], 0, free.shape[0] - 1), np.clip(walk[..., 0], 0, free.shape[1] - 1)]
    spokes *= steps[np.minimum.accumulate(passable).sum(axis=0, dtype=int) - 1][:, None]
    for shrink in (0.97, 0.9, 0.8):
        outline = centre + shrink * spokes
        if not np.any(_fill(outline, free.shape) > free):
            return outline
    return None


def _fill(outline: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape, np.uint8)
    cv2.fillPoly(mask, [np.rint(outline).astype(np.int32)], (1,))
    return mask


def _whole_blocks(ring: np.ndarray) -> int:
    """How many 1 m blocks of the raster's grid lie in the ring, with a pixel or two to spare."""
    corner = np.floor(ring.min(axis=0) / _BLOCK) * _BLOCK
    columns, rows = np.ceil((ring.max(axis=0) - corner) / _BLOCK).astype(int)
    inside = cv2.erode(_fill(ring - corner, (rows * _BLOCK, columns * _BLOCK)), np.ones((5, 5), np.uint8))
    return int(inside.reshape(rows, _BLOCK, columns, _BLOCK).all(axis=(1, 3)).sum())
