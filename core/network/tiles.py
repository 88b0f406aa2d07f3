"""Labelled tiles for training. They overlap by half: each is 2 x 2 quarters of one class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..classes.names import unify_spellings
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Window
from ..gis.georeferencing.grid_on_grid import Placement
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..gis.tables.layer import Layer
from ..learning.samples.annotations import annotated_blocks
from ..running.progress import Progress
from ..settings import SamplingSettings

_PURITY = 0.9
_SQUARE = 40  # quarters across what a label raster holds out together, and what is read at once
_SQUARES_A_SITE = 2**40


@dataclass(frozen=True)
class Tiles:
    """One entry a tile."""

    sites: np.ndarray  # which orthophoto
    places: np.ndarray  # (column, row) of its first quarter
    names: np.ndarray  # of its class
    groups: np.ndarray  # its patch, which may lie on several orthophotos, or its square of a label raster

    def rows(self, chosen: np.ndarray) -> Tiles:
        return Tiles(*(values[chosen] for values in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Tiles], progress: Progress) -> Tiles:
        tiles = cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))
        return replace(tiles, names=np.array(unify_spellings(tiles.names.tolist(), progress), str))


def _whole_tiles(site: int, owners: np.ndarray, names: Sequence[str], by_square: bool) -> Tiles:
    """Where four quarters have one owner, which counts from 1 in `names`."""
    first = owners[:-1, :-1]
    rows, columns = np.nonzero(
        (first > 0) & (first == owners[1:, :-1]) & (first == owners[:-1, 1:]) & (first == owners[1:, 1:])
    )
    if by_square:  # a tile that crossed into the next square would share pixels with it
        inside = (rows % _SQUARE < _SQUARE - 1) & (columns % _SQUARE < _SQUARE - 1)
        rows = rows[inside]
        columns = columns[inside]
    own = first[rows, columns].astype(np.int64)
    squares = (rows // _SQUARE * owners.shape[1] + columns // _SQUARE).astype(np.int64)
    groups = site * _SQUARES_A_SITE + squares if by_square else own
    return Tiles(np.full(len(own), site), np.column_stack([columns, rows]), np.array(["", *names])[own], groups)


def annotated_tiles(site: int, photo: Orthophoto, half: int, layer: Layer, field: str, progress: Progress) -> Tiles:
    annotations = annotated_blocks(layer, field, photo.grid, half, SamplingSettings(100 * _PURITY), progress)
    owners = np.zeros(photo.grid.coarsened(half).window.shape, np.int32)
    for number, annotation in enumerate(annotations, 1):
        owners.flat[annotation.blocks] = number
    tiles = _whole_tiles(site, owners, [annotation.name for annotation in annotations], False)
    # A patch goes by the row of its first polygon, which is the same on every orthophoto.
    rows = {number: row for row, number in enumerate(layer.ids)}
    return replace(tiles, groups=np.array([0, *(rows[annotation.ids[0]] for annotation in annotations)])[tiles.groups])


def labelled_tiles(site: int, photo: Orthophoto, half: int, labels: ClassMap, progress: Progress) -> Tiles:
    placement = Placement(labels.grid, photo.grid, f"'{labels.path}'", progress)
    quarters = photo.grid.coarsened(half)
    if placement.cover(photo.grid.window) is None:
        raise SubstrateError(f"The labels '{labels.path}' do not overlap '{photo.path}'. Check their georeference.")
    owners = np.zeros(quarters.window.shape, np.uint8)
    codes = {code: place for place, code in enumerate(labels.names, 1)}
    for window, step in progress.steps(list(quarters.window.tiles(_SQUARE, _SQUARE))):
        step.progress(0)
        if found := placement.nearest(window.scaled(half)):
            pixels = found.pick(labels.recoded(found.window, codes)).reshape(window.height, half, window.width, half)
            for code in np.flatnonzero(np.bincount(pixels.ravel())[1:]) + 1:
                owners[window.slices][(pixels == code).sum(axis=(1, 3)) >= _PURITY * half**2] = code
    return _whole_tiles(site, owners, list(labels.names.values()), True)


def capped(tiles: Tiles, most: int, seed: int) -> Tiles:
    """At most so many of each class. Groups take turns, so that a large polygon does not crowd out the rest."""
    tiles = tiles.rows(np.random.default_rng(seed).permutation(len(tiles.names)))
    labels = np.unique(tiles.names, return_inverse=True)[1]
    units = np.unique(np.column_stack([labels, tiles.sites, tiles.groups]), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(_turns(units), kind="stable")
    return tiles.rows(order[_turns(labels[order]) < most])


def _turns(keys: np.ndarray) -> np.ndarray:
    """How many earlier entries have each entry's key."""
    order = np.argsort(keys, kind="stable")
    turns = np.zeros(len(keys), int)
    turns[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return turns


def read_pixels(tiles: Tiles, photos: Sequence[Orthophoto], half: int, progress: Progress) -> tuple[Tiles, np.ndarray]:
    """The tiles whose pixels are all real, and their (tiles, 3, side, side) bytes."""
    side = 2 * half
    pixels = np.zeros((len(tiles.names), 3, side, side), np.uint8)
    whole = np.zeros(len(tiles.names), bool)
    # Down one column of squares after another, since a JPEG decodes only from its top.
    squares, members = np.unique(
        np.column_stack([tiles.sites, tiles.places // (4 * _SQUARE, _SQUARE // 2)]), axis=0, return_inverse=True
    )
    for (number, site), step in progress.steps(list(enumerate(squares[:, 0]))):
        step.progress(0)
        here = np.flatnonzero(members.ravel() == number)
        corner = tiles.places[here].min(axis=0)
        end = tiles.places[here].max(axis=0) + 2
        with photos[site].reader() as reader:
            rgb, valid = reader.read(Window(*corner.tolist(), *end.tolist()).scaled(half))
        for row, (x, y) in zip(here, (tiles.places[here] - corner) * half):
            pixels[row] = rgb[:, y : y + side, x : x + side]
            whole[row] = valid[y : y + side, x : x + side].all()
    return tiles.rows(whole), pixels[whole]
