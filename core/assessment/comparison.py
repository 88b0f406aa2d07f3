"""A map against a complete reference raster, pixel by pixel."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..classes.names import class_key, ordered_classes
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Window
from ..gis.georeferencing.grid_on_grid import Placement
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.tables.layer import Layer, new_layer
from ..learning.evaluation.scores import Scores
from ..printed_results import named, printed
from ..running.parallel import running_jobs
from ..running.progress import Progress, listing

POOLED = "all frames"
# Pixels by (reference class, mapped class); the mapped class is None where the map has none.
Tally = Counter


@dataclass(frozen=True)
class Frame:
    name: str
    window: Window  # on the reference
    mask: Callable[[Window], np.ndarray] | None = None


class PixelScores(Scores):
    """The reference is complete, so a class that only the map has was tested, and scores 0."""

    def _right_over(self, totals: np.ndarray) -> np.ndarray:
        present = self.confusion.any(axis=0) | self.confusion.any(axis=1)
        return np.where(present, np.diag(self.confusion) / np.maximum(totals, 1), np.nan)


@dataclass(frozen=True)
class Comparison:
    classes: tuple[str, ...]
    frames: dict[str, PixelScores]
    unmapped: int  # labelled pixels that the map leaves out

    def __repr__(self) -> str:
        return printed(
            self,
            f"{len(self.frames)} frames, median weighted F1 {self.median_weighted_f1:.3f}",
            named("F1 over all pixels", self.classes, self.pooled.f1),
        )

    @property
    def pooled(self) -> PixelScores:
        return PixelScores(np.sum([scores.confusion for scores in self.frames.values()], axis=0))

    @property
    def median_weighted_f1(self) -> float:
        return float(np.median([scores.weighted_f1 for scores in self.frames.values()]))

    def table(self) -> Layer:
        rows: list[tuple] = []
        for frame, scores in {POOLED: self.pooled, **self.frames}.items():
            rows += [
                (frame, name, None, None, getattr(scores, name))
                for name in ("accuracy", "weighted_f1", "macro_f1", "kappa")
            ]
            for measure in ("precision", "recall", "f1"):
                rows += [(frame, measure, name, None, v) for name, v in zip(self.classes, getattr(scores, measure))]
            rows += [
                (frame, "confusion", self.classes[a], self.classes[b], n)
                for (a, b), n in np.ndenumerate(scores.confusion)
            ]
        columns = dict(zip(("frame", "measure", "class", "mapped_as", "value"), map(list, zip(*rows))))
        columns["value"] = [None if np.isnan(value) else float(value) for value in columns["value"]]
        return new_layer(columns)


def tally(mapped: ClassMap, reference: ClassMap, frame: Frame, threads: int, progress: Progress) -> Tally:
    placement = Placement(mapped.grid, reference.grid, f"'{mapped.path}'", progress)
    places = [{code: place for place, code in enumerate(one.names, 1)} for one in (reference, mapped)]

    def count(tile: Window) -> np.ndarray:
        truth = reference.recoded(tile, places[0]) * (frame.mask(tile) if frame.mask else True)
        found = placement.nearest(tile) if truth.any() else None
        codes = found.pick(mapped.recoded(found.window, places[1])) if found else 0
        return np.bincount((truth.astype(np.intp) * 257 + codes).ravel(), minlength=257**2)

    side = max(1, int(1024 / max(placement.ratio, 1)))
    with running_jobs(count, list(frame.window.tiles(side, side)), threads, progress) as results:
        counts = sum(results, np.zeros(257**2, np.int64))
    true_names, mapped_names = ([None, *one.names.values()] for one in (reference, mapped))
    result: Tally = Counter()
    for pair in np.flatnonzero(counts[257:]) + 257:
        result[true_names[pair // 257], mapped_names[pair % 257]] += int(counts[pair])
    return result


def compare(tallies: dict[str, Tally], progress: Progress) -> Comparison:
    pairs = [pair for one in tallies.values() for pair in one if pair[1]]
    if not pairs:
        raise SubstrateError(
            "The map covers no labelled pixel of the reference. Check that they are of the same ground."
        )
    true_keys, mapped_keys = ({class_key(name) for name in names} for names in zip(*pairs))
    if not true_keys & mapped_keys:
        raise SubstrateError(
            f"The map's classes ({listing(sorted(mapped_keys))}) and the reference's ({listing(sorted(true_keys))}) "
            "have no name in common. Name the reference's codes in REFERENCE_CLASSES, such as 1=water, 2=sediment."
        )
    if never := sorted(true_keys - mapped_keys):
        progress.warn(f"The map has none of the reference's classes {listing(never)}. Check that the names agree.")
    if extra := sorted(mapped_keys - true_keys):
        progress.warn(f"The reference has none of the map's classes {listing(extra)}, so all of them count as wrong.")
    classes = ordered_classes({class_key(name): name for pair in pairs for name in pair}.values())
    places = {class_key(name): place for place, name in enumerate(classes)}
    frames = {}
    for name, one in tallies.items():
        confusion = np.zeros((len(classes),) * 2, np.int64)
        for (true, found), count in one.items():
            if found:
                confusion[places[class_key(true)], places[class_key(found)]] += count
        if confusion.any():
            frames[name] = PixelScores(confusion)
    if empty := [f"'{name}'" for name in tallies if name not in frames]:
        progress.warn(
            f"These frames have no pixel that is both labelled and mapped, and are left out: {listing(empty)}."
        )
    unmapped = sum(count for one in tallies.values() for pair, count in one.items() if not pair[1])
    return Comparison(classes, frames, unmapped)
