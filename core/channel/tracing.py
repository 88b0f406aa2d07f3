"""Trace the middle of the main channel through a mask of water."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid, Window, bounding_window
from ..running.parallel import running_jobs
from ..running.progress import Progress
from .centreline import Centreline
from .settings import Flow

WaterMask = Callable[[Window], np.ndarray]
_MOST_CELLS = 12_000_000
_MOST_WET = 300_000
_WET_FROM = 0.25  # of a coarse cell, so that a narrow channel stays in one piece
_STEPS = ((0, 1), (1, -1), (1, 0), (1, 1))
_COMPASS = {Flow.EAST: (1, 0), Flow.WEST: (-1, 0), Flow.NORTH: (0, 1), Flow.SOUTH: (0, -1)}


def trace(water: WaterMask, grid: Grid, max_gap: float, threads: int, progress: Progress) -> tuple[np.ndarray, float]:
    """Points along the channel in the grid's metres, in either direction, and its median width.

    The line is the cheapest path where a step costs more the nearer it is to a bank. Its ends are the two
    between which it passes the most width squared, so it follows the wider branch at a confluence.
    Width counts only up to the usual one, so that a pond does not outweigh the river.
    """
    wet, coarse, corner = _coarse_mask(water, grid, threads, progress.part(0, 0.7))
    wet, reachable = _main_channel(wet, math.ceil(max_gap / coarse.cell_size / 2), progress)
    to_bank = cv2.distanceTransform(wet.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    rows, columns = np.nonzero(reachable)
    path = _main_path(
        rows, columns, to_bank[rows, columns].astype(float), _mean_width(wet) / 2 + 1, wet.shape[1], progress
    )
    cells = np.column_stack([columns[path], rows[path]]) + 0.5
    clearance = to_bank[rows[path], columns[path]]
    half_width = float(np.median(clearance[clearance > 0]))
    # Paths end in the corners of the mask. They are cut back to mid-channel, and run straight on from there.
    reach = math.ceil(6 * half_width)
    start, stop = (
        int(np.argmax(end[:reach] >= 0.85 * np.percentile(end[:reach], 75)) + half_width / 3)
        for end in (clearance, clearance[::-1])
    )
    cells = cells[start : len(cells) - stop]
    if len(cells) < max(half_width, 3):
        raise SubstrateError(
            "The water is about as wide as it is long, so it has no centreline. Check which classes or values mark "
            "the channel, or draw the line yourself."
        )
    cells = _smoothed(cells, max(0.6 * half_width, 1.5))
    for _ in range(2):
        cells = _extended(cells, wet, half_width)[::-1]
    place = Centreline(cells, half_width).locate(np.argwhere(wet)[:: wet.sum() // 5000 + 1, ::-1] + 0.5)
    if (astray := float((np.abs(place.across) > 4 * half_width).mean())) > 0.2:
        progress.warn(
            f"{astray:.0%} of the water lies far from the line, in ponds or other branches. Check its course."
        )
    progress.progress(1)
    return coarse.to_metres(cells + corner), (2 * half_width - 1) * coarse.cell_size


class _CoarseMask(NamedTuple):
    wet: np.ndarray
    grid: Grid
    corner: np.ndarray  # of the mask, on that grid


def _coarse_mask(water: WaterMask, grid: Grid, threads: int, progress: Progress) -> _CoarseMask:
    """The mask on cells few enough to search, cut to the water with a dry rim; its grid, and its corner on that."""
    factor = math.ceil(math.sqrt(grid.width * grid.height / _MOST_CELLS))
    coarse = grid.coarsened(factor)
    tiles = list(coarse.window.tiles(*[max(1, 1024 // factor)] * 2))
    wet = np.zeros(coarse.window.shape, bool)
    with running_jobs(lambda t: _pooled(water(t.scaled(factor)), factor), tiles, threads, progress) as results:
        for mask, tile in zip(results, tiles):
            wet[tile.slices] = mask
    more = max(math.ceil(math.sqrt(wet.sum() / _MOST_WET)), 1)
    wet = _pooled(np.pad(wet, [(0, -size % more) for size in wet.shape]), more)
    window = bounding_window(wet)
    if window is None:
        raise SubstrateError("The mask shows no water. Check which classes, values or polygons mark the channel.")
    return _CoarseMask(np.pad(wet[window.slices], 1), coarse.coarsened(more), np.array(window[:2]) - 1)


def _pooled(mask: np.ndarray, factor: int) -> np.ndarray:
    if factor == 1:
        return mask
    by_column = mask.view(np.uint8).reshape(-1, factor, mask.shape[1]).sum(axis=1, dtype=np.uint32)
    return by_column.reshape(len(by_column), -1, factor).sum(axis=2) >= _WET_FROM * factor**2


def _main_channel(wet: np.ndarray, reach: int, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """The largest body of water without its boulders and specks, and the cells that a path through it may use."""
    _, pieces, sizes, _ = cv2.connectedComponentsWithStats(wet.view(np.uint8))
    areas = sizes[:, cv2.CC_STAT_AREA] * (np.arange(len(sizes)) > 0)
    wet = (areas >= 0.005 * areas.max())[pieces] & wet
    reachable = wet
    if reach and (areas >= 0.005 * areas.max()).sum() > 1:
        reachable = cv2.distanceTransform((~wet).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE) <= reach
    pieces = cv2.connectedComponents(reachable.view(np.uint8))[1]
    areas = np.bincount(pieces[wet])
    if areas.max() < 0.9 * areas.sum():
        progress.warn(
            f"The water is in pieces, and the line follows the largest, which is {areas.max() / areas.sum():.0%} of "
            "it. To join them, allow a longer gap (MAX_GAP)."
        )
    reachable = pieces == areas.argmax()
    wet &= reachable
    _, pieces, sizes, _ = cv2.connectedComponentsWithStats((~wet).view(np.uint8), connectivity=4)
    holes = sizes[:, cv2.CC_STAT_AREA] <= max(_mean_width(wet) ** 2 / 2, 4)
    holes[pieces[0, 0]] = False
    wet |= holes[pieces]
    return wet, reachable | wet


def _mean_width(wet: np.ndarray) -> float:
    return float(2 * wet.sum() / max((wet[1:] != wet[:-1]).sum() + (wet[:, 1:] != wet[:, :-1]).sum(), 1))


def _main_path(
    rows: np.ndarray, columns: np.ndarray, to_bank: np.ndarray, usual: float, width: int, progress: Progress
) -> list[int]:
    keys = rows * (width + 1) + columns
    cost = 1 / (to_bank + 0.2) ** 2
    edges = []
    for down, across in _STEPS:
        targets = keys + down * (width + 1) + across
        found = np.searchsorted(keys, targets).clip(max=len(keys) - 1)
        first = np.flatnonzero(keys[found] == targets)
        edges.append((first, found[first], math.hypot(down, across) * (cost[first] + cost[found[first]])))
    first, second, weights = map(np.concatenate, zip(*edges))
    graph = sparse.csr_matrix((weights, (first, second)), (len(keys),) * 2)
    end = int(to_bank.argmax())
    for _ in range(3):
        progress.check()
        start = end
        before = dijkstra(graph, False, end, return_predecessors=True)[1]
        before = np.where(before < 0, np.arange(len(keys)), before)
        jump = before
        passed = np.minimum(to_bank, usual) ** 2 * np.hypot(rows - rows[before], columns - columns[before])
        while (jump != jump[jump]).any():  # doubling sums each path in a logarithmic number of rounds
            passed = passed + passed[jump]
            jump = jump[jump]
        end = int(passed.argmax())
    path = [end]
    while path[-1] != start:
        path.append(int(before[path[-1]]))
    return path


def _smoothed(cells: np.ndarray, sigma: float) -> np.ndarray:
    line = Centreline(cells, np.inf)
    even = line.at(np.linspace(0, line.length, math.ceil(line.length) + 1))
    margin = math.ceil(4 * sigma)
    mirrored = np.pad(even, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
    smooth = ndimage.gaussian_filter1d(mirrored, sigma, axis=0)[margin:-margin]
    return smooth[np.linspace(0, len(smooth) - 1, max(2, round(4 * len(smooth) / max(sigma, 4)))).round().astype(int)]


def _extended(cells: np.ndarray, wet: np.ndarray, half_width: float) -> np.ndarray:
    """The line carried straight on to the end of the water."""
    line = Centreline(cells, np.inf)
    heading = cells[-1] - line.at(np.array([line.length - 1.5 * half_width]))[0]
    ahead = cells[-1] + np.arange(0.5, 3 * half_width, 0.25)[:, None] * heading / np.hypot(*heading)
    columns, rows = ahead.astype(int).clip(0, np.array(wet.shape[::-1]) - 1).T
    inside = int(np.cumprod(wet[rows, columns]).sum())
    return np.vstack([cells, ahead[inside - 1]]) if inside else cells


def downstream(points: np.ndarray, grid: Grid, flow: Flow, elevations: np.ndarray | None, log: Progress) -> np.ndarray:
    """The points in the order of flow. `elevations` are the water's at stations along them, NaN where unknown."""
    if flow != Flow.DOWNHILL:
        first, last = grid.to_world(grid.from_metres(points[[0, -1]]))
        progress = float((last - first) @ _COMPASS[flow])
        if abs(progress) < 0.1 * np.hypot(*(last - first)):
            raise SubstrateError(
                f"Neither end of the channel lies to the {Flow(flow).name.lower()} of the other. Choose the direction "
                "in which the water leaves the reach."
            )
    elif elevations is None:
        raise SubstrateError("Say which way the water flows (FLOW), or give elevations that tell (DEM).")
    else:
        known = elevations[np.isfinite(elevations)]
        third = len(known) // 3
        progress = float(np.median(known[:third]) - np.median(known[-third:])) if third else 0
        if not progress:
            raise SubstrateError("The elevations show no fall along the channel. Say which way it flows (FLOW).")
        if abs(progress) < 1.5 * np.median(np.abs(np.diff(known))):
            log.warn(
                "The water's fall is small against the scatter of the elevations. Check the direction, or give FLOW."
            )
    return points if progress > 0 else points[::-1]
