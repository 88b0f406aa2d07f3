"""Redraw a block map's boundaries pixel by pixel: the blocks say what is near, and the colour says which of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from ...blocks.measured_blocks import MeasuredBlocks
from ...blocks.measurement import Measurement, Strip
from ...classes.names import class_key
from ...errors import SubstrateError
from ...gis.georeferencing.grid import Window, padded
from ...gis.georeferencing.grid_on_grid import Placement
from ...gis.rasters.maps.class_map import ClassMap
from ...gis.rasters.measurements.measurement_raster import Surface
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...running.parallel import running_jobs
from ...running.progress import SILENT, Progress, listing
from ..settings import RefineSettings
from .colours import LOG_STEP, ColourModel, ColourTable, LabelledColours, fit_colours, table_index

SAMPLE_STEP = 8  # pixels between those that the perceptrons may learn from
TILE = 256
_SPACINGS = (256, 4096)  # the least and the most pixels from one perceptron to the next
_SMOOTHING = 2.0  # pixels: the sigma of the blur over the colours' votes
_MARGIN = 8  # pixels that this blur and the 3 x 3 mean reach beyond a tile
_TABLES_A_JOB = 40  # at most; of 256 kB a class
_TILES_AT_ONCE = 64  # read together, for each read also decodes the stored tiles round it
_DISTINCT_FROM = 0.75  # of pixels that colour tells apart


def _sample_colours(strip: Strip) -> np.ndarray:
    """The mean of 3 x 3 pixels in the middle of each cell; NaN unless all are real."""
    first = SAMPLE_STEP // 2 - 1
    cells = (len(strip.valid) // SAMPLE_STEP, strip.valid.shape[1] // SAMPLE_STEP)

    def sums(planes: np.ndarray) -> np.ndarray:
        rows = sum(planes[..., first + step :: SAMPLE_STEP, :].astype(np.uint16) for step in range(3))
        return sum(
            (np.asarray(rows)[..., first + step :: SAMPLE_STEP] for step in range(3)), np.zeros(cells, np.uint16)
        )

    return np.where(sums(strip.valid) == 9, sums(strip.rgb) / np.float32(9), np.float32(np.nan))


SAMPLED_COLOURS = Measurement(("red", "green", "blue"), _sample_colours, ("the middle of each cell",))


class BlockPrior:
    """The block map, or its probabilities, blurred: how likely each class is before the colour is seen."""

    def __init__(self, blocks: ClassMap, probabilities: Surface | None, reach: float) -> None:
        self._blocks = blocks
        self._probabilities = probabilities
        self._sigma = reach
        self.grid = blocks.grid
        self.names = list(blocks.names.values())
        self._codes = {code: place for place, code in enumerate(blocks.names, 1)}
        self.margin = math.ceil(2.5 * reach) + 1
        if probabilities:
            bands = {class_key(name): band for band, name in probabilities.band_names.items()}
            same_grid = probabilities.grid.window == self.grid.window and np.allclose(
                probabilities.grid.transform, self.grid.transform, 0, 1e-9
            )
            if not same_grid or not all(class_key(name) in bands for name in self.names):
                raise SubstrateError(
                    f"{probabilities.title} is not on the map's grid with a band for each of {listing(self.names)}. "
                    "Choose the probabilities that 'Classify' wrote with this map."
                )
            self._bands = [bands[class_key(name)] for name in self.names]

    def read(self, window: Window) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """The window's classes, counted from 1, and the prior of each class that is mapped in or near it."""
        outer = window.grown(self.margin)
        codes = self._blocks.recoded(outer, self._codes)
        inner = window.within(outer).slices
        size = 2 * self.margin - 1
        priors = {}
        for code in (np.flatnonzero(np.bincount(codes.ravel())[1:]) + 1).tolist():
            prior = cv2.GaussianBlur((codes == code).astype(np.float32), (size, size), self._sigma)
            if self._probabilities:
                doubt = np.nan_to_num(self._probabilities.read(outer, self._bands[code - 1]))
                prior = np.where(prior > 0, prior + cv2.GaussianBlur(doubt, (size, size), self._sigma), 0) / 2
            if prior[inner].any():
                priors[code] = np.ascontiguousarray(prior[inner], np.float32)
        return codes[inner], priors


class _NearBlocks(NamedTuple):
    """What `BlockPrior.read` gave for a window."""

    window: Window
    codes: np.ndarray
    priors: dict[int, np.ndarray]

    def part(self, window: Window) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        inner = window.overlap(self.window) or window
        place = inner.within(self.window).slices
        priors = {
            code: padded(prior[place], inner, window, 0) for code, prior in self.priors.items() if prior[place].any()
        }
        return padded(self.codes[place], inner, window, 0), priors


class Refiner:
    """Perceptrons stand on a lattice, and a pixel blends its four nearest, so there are no seams."""

    def __init__(self, photo: Orthophoto, prior: BlockPrior, settings: RefineSettings, progress: Progress) -> None:
        self._photo = photo
        self._prior = prior
        self._seed = settings.seed
        self._placement = Placement(prior.grid, photo.grid, "The map", progress)
        if self._placement.cover(photo.grid.window) is None:
            raise SubstrateError("The map does not overlap the orthophoto. Choose the one that it was made from.")
        if self._placement.ratio > 0.5:
            raise SubstrateError("The map's cells are about as fine as the pixels already. Choose a block map.")
        spacing = np.clip(settings.neighbourhood / photo.grid.cell_size, *_SPACINGS)
        self._counts = [max(round(size / spacing), 1) for size in (photo.grid.width, photo.grid.height)]
        self._steps = (photo.grid.width / self._counts[0], photo.grid.height / self._counts[1])
        self._models: dict[tuple[int, int], ColourModel] = {}
        self.alike = np.zeros((len(prior.names) + 1,) * 2, bool)  # pairs that colour cannot tell apart

    def learn(self, samples: MeasuredBlocks, threads: int, progress: Progress) -> None:
        def fit_at(node: tuple[int, ...]) -> tuple[ColourModel | None, np.ndarray]:
            ends = [
                (index + side) * size / SAMPLE_STEP for side in (-0.5, 1.5) for index, size in zip(node, self._steps)
            ]
            window = Window(*map(math.floor, ends)).grown(1).overlap(samples.grid.window) or samples.grid.window
            found = self._labelled(samples, window) if samples.holds(window) else None
            own = np.zeros(duels.shape)
            return found and fit_colours(found, [self._seed, *node], own), own

        duels = np.zeros((*self.alike.shape, 2))
        nodes = list(np.ndindex(*self._counts))
        with running_jobs(fit_at, nodes, threads, progress) as results:
            for (model, own), node in zip(results, nodes):
                duels += own
                if model:
                    self._models[node[0], node[1]] = model
        wins = duels[..., 0] / np.maximum(duels[..., 1], 1)
        self.alike = (duels[..., 1] > 0) & ((wins + wins.T) / 2 < _DISTINCT_FROM)
        np.fill_diagonal(self.alike, False)

    def _labelled(self, samples: MeasuredBlocks, window: Window) -> LabelledColours | None:
        found = Placement(self._prior.grid, samples.grid, "The map", SILENT).nearest(window)
        if found is None:
            return None
        blocks, priors = self._prior.read(found.window)
        trust = sum((prior * (blocks == code) for code, prior in priors.items()), np.zeros(blocks.shape))
        if len(priors) < 2:
            return None
        codes = found.pick(blocks)
        colours = samples.read(window)
        usable = (codes > 0) & np.isfinite(colours[0])
        near = {code: found.pick(prior > 0)[usable] for code, prior in priors.items()}
        colours = colours.reshape(3, -1).compress(usable.ravel(), axis=1)
        return LabelledColours(colours, codes[usable], found.pick(trust**2 + 1e-9)[usable], near)

    def refined(self, job: Window, progress: Progress) -> Iterator[tuple[Window, np.ndarray]]:
        """A job, given in tiles, as windows of pixels with their classes."""
        # Each job has its own tables: threads that shared a few would keep pushing out one another's.
        tables = lru_cache(_TABLES_A_JOB)(lambda node: self._models[node].table())
        with self._photo.reader() as reader:
            occupied = reader.occupied(job.scaled(TILE))
            whole = occupied and occupied.scaled(1 / TILE).scaled(TILE).overlap(self._photo.grid.window)
            if whole is None:
                return
            for strip in whole.tiles(whole.width, TILE * max(_TILES_AT_ONCE * TILE // whole.width, 1)):
                cells = self._placement.cover(strip.grown(_MARGIN))
                if cells is None:
                    continue
                outer = strip.grown(_MARGIN)
                cells = cells.grown(3)
                rgb, valid = reader.read(outer)
                near = _NearBlocks(cells, *self._prior.read(cells))
                for tile in strip.tiles(TILE, TILE):
                    progress.check()
                    part = tile.grown(_MARGIN).within(outer).slices
                    if valid[part].any():
                        yield tile, self._tile(tile, rgb[(..., *part)], valid[part], near, tables)

    def _tile(
        self, tile: Window, rgb: np.ndarray, valid: np.ndarray, near: _NearBlocks, tables: Callable[..., ColourTable]
    ) -> np.ndarray:
        inner = (slice(_MARGIN, -_MARGIN),) * 2
        found = self._placement.nearest(tile)
        if found is None:
            return np.zeros(tile.shape, np.uint8)
        window = found.window.grown(1)
        blocks, priors = near.part(window)
        own = found.pick(blocks[1:-1, 1:-1]) * valid[inner]
        if len(priors) < 2:
            return own
        columns, rows = (
            np.broadcast_to((np.rint(32 * (axis - start - 0.5)) / 32).astype(np.float32), tile.shape).copy()
            for axis, start in zip(self._placement.positions(tile), window)
        )
        index = table_index(_local_means(rgb, valid))
        weights = [
            (tables(node), weight if valid.all() else weight * valid)
            for node, weight in self._weights(tile.grown(_MARGIN))
        ]
        # Only differences between classes count, so every vote is taken against that of the first.
        (first, prior), *others = priors.items()
        best = cv2.remap(prior, columns, rows, cv2.INTER_LINEAR)
        winners = np.full(tile.shape, first, np.uint8)
        for code, prior in others:
            vote = np.zeros(index.shape, np.float32)
            for table, weight in weights:
                vote += weight * table.lead(code, first).take(index, mode="wrap")
            chance = cv2.exp(cv2.GaussianBlur(vote, (13, 13), _SMOOTHING)[inner] * np.float32(LOG_STEP))
            chance *= cv2.remap(prior, columns, rows, cv2.INTER_LINEAR)
            np.putmask(winners, chance > best, code)
            np.maximum(best, chance, out=best)
        np.putmask(winners, own == 0, 0)
        return (
            np.where(self.alike[winners, own], own, winners)
            if self.alike[np.ix_(*[list(priors)] * 2)].any()
            else winners
        )

    def _weights(self, pixels: Window) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
        """Each perceptron's bilinear weight over a window."""
        x, y = (
            ((np.arange(start, stop) + 0.5) / size - 0.5).clip(0, count - 1).astype(np.float32)
            for start, stop, size, count in zip(pixels[:2], pixels[2:], self._steps, self._counts)
        )
        for column in range(int(x[0]), math.ceil(x[-1]) + 1):
            for row in range(int(y[0]), math.ceil(y[-1]) + 1):
                if (column, row) in self._models:
                    yield (column, row), np.outer((1 - np.abs(y - row)).clip(0), (1 - np.abs(x - column)).clip(0))


def _local_means(rgb: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Bytes: the mean of the real pixels among 3 x 3."""
    if valid.all():
        return np.array([cv2.blur(plane, (3, 3)) for plane in rgb])
    count = np.maximum(cv2.boxFilter(valid.astype(np.uint16), -1, (3, 3), normalize=False), 1)
    sums = [cv2.boxFilter((plane * valid).astype(np.uint16), -1, (3, 3), normalize=False) for plane in rgb]
    return ((np.array(sums) + count // 2) // count).astype(np.uint8)
