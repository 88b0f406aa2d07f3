"""The stratified random sample of a map's blocks (Soto Parra et al. 2026, section 2.5)."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import betaincinv

from ..gis.rasters.maps.class_map import ClassMap
from ..gis.tables.layer import Layer, new_layer
from ..gis.vectors.wkb import cell_polygons
from ..gis.writing.styles import validation_style
from ..running.progress import Progress
from ..settings import ValidationSettings

SAMPLE_ID = "sample_id"
STRATUM = "stratum"
STRATUM_SIZE = "stratum_size"
REFERENCE = "reference"
BLOCK_AREA = "block_area"
X = "x"
Y = "y"
DESIGN_COLUMNS = (SAMPLE_ID, STRATUM, STRATUM_SIZE, BLOCK_AREA, X, Y)


def allocate(counts: Mapping[int, int], size: int, min_per_class: int) -> dict[int, int]:
    """n_h = max(round(W_h x size), min_per_class), or all blocks where a class has fewer.

    W_h is the class's share of the blocks, and halves round up. The rule is that of Soto Parra et al. (2026),
    section 2.5. Of a sample of 100, these classes are due 90, 9 and 1. The second is raised to 20, and the third
    has only 10 blocks. A map of one block gives that block.

    >>> allocate({1: 900, 2: 90, 3: 10}, 100, 20)
    {1: 90, 2: 20, 3: 10}
    >>> allocate({1: 1}, 100, 20)
    {1: 1}
    """
    total = sum(counts.values())
    return {
        code: min(max(math.floor(size * count / total + 0.5), min_per_class), count) for code, count in counts.items()
    }


def size_for_margin(counts: Mapping[int, int], settings: ValidationSettings) -> int:
    """The smallest size at which the overall accuracy's 95% interval reaches at most `margin` each way, on average.

    Every class is taken to have the expected accuracy, which errs towards a larger sample.

        k = 1 / sum_h W_h^2 (1 / n_h - 1 / N_h), for n_h from `allocate` and N_h blocks in class h
        low = the 2.5% point of Beta(k p, k (1 - p) + 1), for the expected accuracy p
        high = the 97.5% point of Beta(k p + 1, k (1 - p))
        margin = 100 (high - low) / 2

    The rule is this project's own. For one vast class at p = 1/2, two blocks give high = sqrt(0.975) = 0.987 and
    low = 0.013, a margin of 48.7 points. One block gives nearly 50, so a margin of 49 needs two.

    >>> size_for_margin({1: 10**6}, ValidationSettings(min_per_class=1, margin=49, expected_accuracy=50))
    2

    Nine blocks of ten give k = 90 and a margin of about 9 points, so a margin of 1 needs the whole map.

    >>> size_for_margin({1: 10}, ValidationSettings(min_per_class=1, margin=1))
    10
    """
    blocks = np.array(list(counts.values()), float)
    right = settings.expected_accuracy / 100

    def margin(size: int) -> float:
        units = np.array(list(allocate(counts, size, settings.min_per_class).values()))
        effective = 1 / max(((blocks / blocks.sum()) ** 2 * (1 / units - 1 / blocks)).sum(), 1e-9)
        hits = effective * right
        misses = effective * (1 - right)
        return 50 * float(betaincinv(hits + 1, misses, 0.975) - betaincinv(hits, misses + 1, 0.025))

    low = 1
    high = int(blocks.sum())
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if margin(middle) <= (settings.margin or 0) else (middle + 1, high)
    return low


def draw_sample(class_map: ClassMap, settings: ValidationSettings, progress: Progress) -> Layer:
    """Blocks in shuffled order. Strata get shuffled letters, so that neither gives the mapped class away."""
    rng = np.random.default_rng(settings.seed)
    counts = class_map.counts
    grid = class_map.grid
    sizes = allocate(
        counts, size_for_margin(counts, settings) if settings.margin else settings.size, settings.min_per_class
    )
    # A block is drawn by its rank within its class, so the map is never held whole.
    ranks = {code: np.sort(rng.choice(counts[code], size, replace=False)) for code, size in sizes.items()}
    drawn: list[tuple[int, int]] = []
    for window, values, valid in class_map.strips(progress):
        for code in counts:
            cells = np.flatnonzero((values == code) & valid)
            here = ranks[code] < len(cells)
            drawn += [(code, cell + window.top * grid.width) for cell in cells[ranks[code][here]].tolist()]
            ranks[code] = ranks[code][~here] - len(cells)

    codes, places = np.array(drawn, np.int64)[rng.permutation(len(drawn))].T
    rows, columns = np.divmod(places, grid.width)
    letters = dict(zip(rng.permutation(list(counts)).tolist(), map(_letters, range(len(counts)))))
    x, y = grid.to_world(np.column_stack([columns, rows]) + 0.5).T.tolist()
    table = {
        SAMPLE_ID: list(range(1, len(codes) + 1)),
        STRATUM: [letters[code] for code in codes.tolist()],
        STRATUM_SIZE: [counts[code] for code in codes.tolist()],
        REFERENCE: [None] * len(codes),
        BLOCK_AREA: [grid.cell_area] * len(codes),
        X: x,
        Y: y,
    }
    layer = new_layer(table, cell_polygons(grid, columns, rows), "Polygon", grid.crs)
    layer.style = validation_style(list(class_map.names.values()), ("fid", *DESIGN_COLUMNS[1:]))
    return layer


def _letters(number: int) -> str:
    """A to Z, then AA and on."""
    return (_letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)
