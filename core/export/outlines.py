"""Patches whose neighbours share every corner, so that smoothing leaves no gap and no overlap."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import SubstrateError
from ..gis.vectors.patches import Patch, trace_patches
from ..gis.writing.outputs import working_folder
from ..gis.writing.raster_writer import RasterWriter, sieve
from ..running.progress import Progress
from .bed import MappedBed, SizedBed, pieces

_MOST_STEPS = 12_000_000  # sides of cells along all outlines; about 1.5 GB of memory
# Taubin's (1995) pair of steps, in and out again, smooths a line without shrinking it.
_STEPS = (0.5, -0.53) * 8
# Corners that each keep within their own half cell cannot make two sides cross.
_FURTHEST = 0.45
_TOO_SMALL_TO_SMOOTH = 8  # sides of cells round a ring


def bed_patches(
    bed: MappedBed | SizedBed, recoded: Mapping[int, int], min_patch: float, progress: Progress
) -> list[Patch]:
    """Classes with the same new code join. Patches of code 0 are the ground without a class."""
    table = np.array([recoded.get(code, 0) for code in range(256)], np.uint8)
    cells = replace(bed.grid, transform=(0, 1, 0, 0, 0, 1), crs="")
    least = math.ceil(min_patch / bed.grid.cell_area - 1e-6)
    with working_folder() as folder, RasterWriter(folder / "codes.tif", cells, ["code"], np.uint8, 0) as raster:
        for window in pieces(cells.window, progress.part(0, 0.2)):
            raster.write(window, table[bed.codes(window)])
        if least > 1:
            sieve(raster, least, progress.part(0.2, 0.4))
        return trace_patches(raster.dataset, progress.part(0.4, 1))


def fitted_together(patches: list[Patch], smooth: bool, progress: Progress) -> list[Patch]:
    """Points where three patches meet, and the map's own edge, stay where they are."""
    if not patches:
        raise SubstrateError("The raster holds only no-data. Choose another.")
    points, lengths = _in_single_steps([ring for patch in patches for ring in patch.rings])
    ends = np.cumsum(lengths)
    after = np.arange(1, len(points) + 1)
    after[ends - 1] = ends - lengths
    _, first, nodes = np.unique(points[:, 0] << 32 | points[:, 1], return_index=True, return_inverse=True)
    progress.progress(0.3)
    count = len(first)
    places = points[first].astype(float)
    sides, uses = np.unique(
        np.minimum(nodes, nodes[after]) * count + np.maximum(nodes, nodes[after]), return_counts=True
    )
    progress.progress(0.6)
    pairs = np.array(np.divmod(sides, count))
    on_a_line = np.bincount(pairs.ravel(), minlength=count) == 2

    def pulls() -> np.ndarray:
        """From each node of a line to the middle of its two neighbours."""
        progress.check()
        return (
            np.column_stack([np.bincount(pairs.ravel(), axis[pairs[::-1].ravel()]) for axis in places.T]) / 2 - places
        )

    free = on_a_line.copy()
    free[pairs[:, uses == 1]] = False
    free[nodes[np.repeat(lengths <= _TOO_SMALL_TO_SMOOTH, lengths)]] = False
    for step in _STEPS if smooth else ():
        places[free] += step * pulls()[free]
    places = points[first] + np.clip(places - points[first], -_FURTHEST, _FURTHEST).round(2)
    needed = ~on_a_line | (np.abs(pulls()) > 1e-6).any(axis=1)
    rings = (places[ring[needed[ring]]] for ring in np.split(nodes, ends[:-1]))
    found = []
    for patch in patches:
        progress.check()
        found.append(Patch(patch.code, [next(rings) for _ in patch.rings]))
    return found


def _in_single_steps(rings: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Every cell corner along the rings, one ring after another, and how many each has."""
    corners = np.concatenate(rings)
    sizes = np.array([len(ring) for ring in rings])
    starts = np.cumsum(sizes) - sizes
    after = np.arange(1, len(corners) + 1)
    after[starts + sizes - 1] = starts
    moves = corners[after] - corners
    steps = np.abs(moves).sum(axis=1)
    if steps.sum() > _MOST_STEPS:
        raise SubstrateError(
            "The map has too many edges to become polygons. Raise MIN_PATCH, clip the map, or export the map of "
            "blocks and not one that was refined to pixels."
        )
    along = np.arange(steps.sum()) - np.repeat(np.cumsum(steps) - steps, steps)
    points = np.repeat(corners, steps, axis=0) + along[:, None] * np.repeat(np.sign(moves), steps, axis=0)
    return points, np.add.reduceat(steps, starts)
