"""Which blocks each annotation gives for training, and which annotations count as one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ...classes.names import check_class_count, ordered_classes, unify_spellings
from ...errors import SubstrateError
from ...gis.georeferencing.grid import Grid, Window
from ...gis.tables.column_names import unit_warnings
from ...gis.tables.layer import Layer
from ...gis.vectors.grid_shapes import Shape, layer_shapes
from ...running.progress import Progress, listing
from ...settings import SamplingSettings
from .touching import leaders, neighbours, sliver_width

_NO_BLOCKS = np.empty(0, np.int64)


@dataclass
class Annotation:
    """One polygon or point, or several of one class that overlap or touch."""

    ids: list[int]
    name: str
    shapes: list[Shape]
    called: list[str]  # what the user calls each of `ids`
    blocks: np.ndarray = field(default_factory=lambda: _NO_BLOCKS)  # row * columns + column
    why_empty: str = ""

    @property
    def title(self) -> str:
        kind = "polygon" if self.shapes[0].is_polygon else "point"
        return f"{kind} {'+'.join(self.called[:8])}{'+…' * (len(self.ids) > 8)} ({self.name})"

    def keep(self, kept: np.ndarray, otherwise: str) -> None:
        """Keep the marked blocks; `otherwise` says why, if that leaves none."""
        if len(self.blocks) and not kept.any():
            self.why_empty = otherwise
        self.blocks = self.blocks[kept]


def annotated_blocks(
    layer: Layer, class_field: str, pixels: Grid, side: int, sampling: SamplingSettings, progress: Progress
) -> list[Annotation]:
    """The layer's annotations, each with the blocks that lie far enough inside it and in no other class."""
    blocks = pixels.coarsened(side).window
    min_cover = sampling.min_cover / 100
    annotations = _read(layer, class_field, pixels, progress)
    _spread_plots(annotations, layer, pixels, side, sampling, progress)
    contested, same, touching = _overlaps(annotations, blocks, side, sliver_width(side, pixels.cell_size), progress)
    annotations = _joined(annotations, same)
    for number, annotation in enumerate(annotations):
        _find_blocks(annotation, pixels.window, side, min_cover, progress)
        annotation.keep(~np.isin(annotation.blocks, contested), "all its blocks are also claimed by another class")
        progress.progress((number + 1) / len(annotations))
    # Joined only now, because a block must lie inside one of them.
    places = {number: index for index, annotation in enumerate(annotations) for number in annotation.ids}
    annotations = _joined(annotations, [(places[first], places[second]) for first, second in touching])
    annotations = _settle_shared_blocks(annotations, progress)
    return _joined(annotations, _side_by_side(annotations, blocks.width))


def _read(layer: Layer, class_field: str, pixels: Grid, progress: Progress) -> list[Annotation]:
    if not len(layer):
        raise SubstrateError("The annotation layer is empty. Draw polygons, or clear its filter or selection.")
    names = unify_spellings(layer.column(class_field), progress)
    check_class_count(ordered_classes(filter(None, names)), class_field)
    shapes = layer_shapes(layer, pixels, "annotation", progress, needed=True)
    rows = list(zip(layer.ids, layer.row_names(class_field), names, shapes))
    blank = [called for _, called, name, _ in rows if name is None]
    if len(blank) == len(rows):
        raise SubstrateError(f"The field '{class_field}' is empty in every annotation. Choose the class field.")
    if blank:
        progress.warn(f"Annotations {listing(blank)} have no class in '{class_field}' and are left out.")
    shapeless = [called for _, called, name, shape in rows if name and shape is None]
    if shapeless:
        progress.warn(f"Annotations {listing(shapeless)} are empty, lines, or outside their CRS, and are left out.")
    return [Annotation([number], name, [shape], [called]) for number, called, name, shape in rows if name and shape]


def _spread_plots(
    annotations: list[Annotation], layer: Layer, pixels: Grid, side: int, sampling: SamplingSettings, progress: Progress
) -> None:
    """Turn points with a size into squares. One under two blocks across may hold no whole block, and stays a point."""
    field = sampling.plot_size_field
    for warning in unit_warnings(field, "metres", "Give each plot's size in metres."):
        progress.warn(warning)
    sizes = dict(zip(layer.ids, layer.optional_numbers(field, "Give each plot's size in metres."))) if field else {}
    for annotation in annotations:
        size = np.nan_to_num(sizes.get(annotation.ids[0], np.nan), nan=sampling.plot_size)
        if not 0 <= size <= 10_000:
            raise SubstrateError(f"The {annotation.title} has a size of {size:g}. Give its side in metres.")
        if not annotation.shapes[0].is_polygon and size >= min(2 * side, side**2 + 0.5) * pixels.cell_size:
            annotation.shapes[0] = annotation.shapes[0].squares(size / pixels.cell_width, size / pixels.cell_height)


def _overlaps(
    annotations: list[Annotation], blocks: Window, side: int, sliver: float, progress: Progress
) -> tuple[np.ndarray, list[tuple[int, int]], list[tuple[int, int]]]:
    """Blocks touched by an overlap of two classes, pairs of one class that overlap, and the ids of those that touch."""
    polygons = [index for index, annotation in enumerate(annotations) if annotation.shapes[0].is_polygon]
    bounds = np.array([annotations[index].shapes[0].bounds.grown(int(sliver)) for index in polygons]).reshape(-1, 4)
    contested = [_NO_BLOCKS]
    same = []
    touching = []
    clashes = []
    for place, first in enumerate(polygons):
        progress.check()
        near = (bounds[:, :2] < bounds[place, 2:]).all(axis=1) & (bounds[:, 2:] > bounds[place, :2]).all(axis=1)
        for second in (polygons[other] for other in np.flatnonzero(near) if other > place):
            one = annotations[first]
            other = annotations[second]
            shared = one.shapes[0].overlap(other.shapes[0])
            if one.name == other.name and shared:
                same.append((first, second))
            elif one.name == other.name and one.shapes[0].touches(other.shapes[0], sliver):
                touching.append((one.ids[0], other.ids[0]))
            elif shared:
                clashes.append(f"{one.title} with {other.title}")
                contested.append(_covered_blocks(shared, blocks, side, 1, progress))
    if clashes:
        progress.warn(f"Different classes overlap, and the blocks in the overlap are left out: {listing(clashes, 10)}.")
    return np.concatenate(contested), same, touching


def _side_by_side(annotations: list[Annotation], width: int) -> list[list[int]]:
    """Pairs of one class whose blocks are neighbours, be they polygons, points or plots."""
    blocks = np.concatenate([_NO_BLOCKS, *(annotation.blocks for annotation in annotations)])
    owners = np.repeat(np.arange(len(annotations)), [len(annotation.blocks) for annotation in annotations])
    classes = np.unique([annotation.name for annotation in annotations], return_inverse=True)[1]
    return neighbours(np.column_stack(np.divmod(blocks, width)), owners, classes[owners]).tolist()


def _joined(annotations: list[Annotation], pairs: Sequence[Sequence[int]]) -> list[Annotation]:
    """Merge linked annotations, so that one patch of ground is never in two folds."""
    leader = leaders(len(annotations), np.array(pairs)).tolist()
    for index, annotation in enumerate(annotations):
        head = annotations[leader[index]]
        if head is not annotation:
            head.ids += annotation.ids
            head.called += annotation.called
            head.shapes += annotation.shapes
            head.blocks = np.union1d(head.blocks, annotation.blocks)
    return [annotation for index, annotation in enumerate(annotations) if leader[index] == index]


def _find_blocks(annotation: Annotation, pixels: Window, side: int, min_cover: float, progress: Progress) -> None:
    blocks = pixels.scaled(1 / side)
    shape, *others = annotation.shapes
    for other in others:
        shape = shape.union(other)
    if shape.is_polygon:
        annotation.blocks = _covered_blocks(shape, blocks, side, min_cover * side**2 - 1e-6, progress)
    else:
        on_image = ((shape.points >= 0) & (shape.points < pixels[2:])).all(axis=1)
        columns, rows = (shape.points[on_image] // side).astype(np.int64).T
        annotation.blocks = np.unique(rows * blocks.width + columns)
    if shape.bounds.overlap(pixels) is None:
        annotation.why_empty = "it lies off the orthophoto or the predictors"
    elif not len(annotation.blocks):
        annotation.why_empty = f"no block lies {min_cover:.0%} inside it: draw it larger, or use smaller blocks"


def _covered_blocks(shape: Shape, blocks: Window, side: int, least_pixels: float, progress: Progress) -> np.ndarray:
    found = [_NO_BLOCKS]
    for tile, cover in shape.block_cover(blocks, side, progress):
        rows, columns = np.nonzero(cover >= least_pixels)
        found.append((rows + tile.top) * blocks.width + columns + tile.left)
    return np.sort(np.concatenate(found))


def _settle_shared_blocks(annotations: list[Annotation], progress: Progress) -> list[Annotation]:
    """Points may fall in one block without overlapping. They are treated as overlapping polygons are."""
    claims = np.concatenate([_NO_BLOCKS, *(annotation.blocks for annotation in annotations)])
    owners = np.repeat(np.arange(len(annotations)), [len(annotation.blocks) for annotation in annotations])
    distinct, counts = np.unique(claims, return_counts=True)
    shared = np.isin(claims, distinct[counts > 1])
    claimants = defaultdict(list)
    for block, owner in zip(claims[shared].tolist(), owners[shared].tolist()):
        claimants[block].append(owner)

    same: list[tuple[int, int]] = []
    clashes = []
    for block, indices in claimants.items():
        rivals = [annotations[index] for index in indices]
        if len({rival.name for rival in rivals}) == 1:
            same += combinations(indices, 2)
            continue
        clashes.append(rivals)
        for rival in rivals:
            rival.keep(rival.blocks != block, "its block is also claimed by another class")
    if clashes:
        worst = (listing((rival.title for rival in rivals), 4) for rivals in sorted(clashes, key=len, reverse=True)[:3])
        blocks = "One block is" if len(clashes) == 1 else f"{len(clashes)} blocks are"
        progress.warn(
            f"{blocks} claimed by different classes, and left out. Use smaller blocks, or mend the labels: "
            f"{'; '.join(worst)}{'; and so on' * (len(clashes) > 3)}."
        )
    return _joined(annotations, same)
