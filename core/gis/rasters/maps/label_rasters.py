"""Label rasters: which belongs to which frame, and what their codes mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....classes.names import class_text
from ....errors import SubstrateError
from ....paths import PathLike
from ....running.progress import Progress, listing
from ....settings import MapReadingSettings
from ...georeferencing.grid import Grid
from ...georeferencing.ground_size import is_unplaced
from .class_map import ClassMap

_ROLES = frozenset(
    ("map", "refined", "label", "labels", "reference", "ref", "truth", "class", "classes", "scls", "rgb")
)


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[PathLike]:
    return list(paths) if isinstance(paths, Sequence) and not isinstance(paths, str) else [paths]


def frame_key(path: PathLike) -> str:
    """A file's name without words such as "map" or "labels"."""
    return "_".join(word for word in re.split(r"[\W_]+", Path(path).stem.casefold()) if word not in _ROLES)


def paired(frames: Sequence[PathLike], labels: Sequence[PathLike]) -> list[PathLike]:
    """The label raster of each frame, by name and never by order. A single one serves all."""
    if len(labels) == 1:
        return list(labels) * len(frames)
    matches = [[one for one in labels if frame_key(one) == frame_key(frame)] for frame in frames]
    if unclear := [Path(frame).name for frame, found in zip(frames, matches) if len(found) != 1]:
        raise SubstrateError(
            f"No label raster, or more than one, is named like {listing(unclear)}. Name them alike, such as "
            "frame7.jpg, frame7_map.tif and frame7_labels.tif."
        )
    return [found[0] for found in matches]


def check_same_frame(one: Grid, other: Grid, paths: Sequence[PathLike], shared: bool) -> None:
    """Without a georeference, any two rasters overlap. `shared` says that either is also paired with another."""
    if not (is_unplaced(one) and is_unplaced(other)):
        return
    first, second = (Path(path).name for path in paths)
    if shared and frame_key(first) != frame_key(second):
        raise SubstrateError(
            f"'{first}' has no georeference, so '{second}' cannot be of it and of another frame too. Give each frame "
            "its own label raster, named like it."
        )
    ends = [grid.to_world(np.array([[grid.width, grid.height]]))[0] for grid in (one, other)]
    if np.abs(ends[0] - ends[1]).max() >= max(abs(grid.transform[1]) for grid in (one, other)):
        sizes = [f"{abs(x):g} x {abs(y):g}" for x, y in ends]
        raise SubstrateError(
            f"'{first}' spans {sizes[0]} pixels and '{second}' {sizes[1]}, and neither has a georeference. Give labels "
            "of the frame's own size."
        )


def named_codes(names: Sequence[str]) -> dict[int, str]:
    """From "1=water", or from plain names for 1, 2, 3."""
    given = {}
    for place, text in enumerate(names, 1):
        found = re.fullmatch(r"\s*(-?\d+)\s*[=:](.*)", text)
        given[int(found[1]) if found else place] = class_text(found[2] if found else text) or ""
    if len(given) < len(names) or not all(given.values()):
        raise SubstrateError(
            f"The classes '{listing(names)}' give a code twice, or no name. Write 1=water, 2=sediment."
        )
    return given


def open_labels(
    path: PathLike, given: dict[int, str], zero_is_class: bool | None, progress: Progress, use_style: bool = True
) -> ClassMap:
    """With `given` names, other codes are unlabelled. A 0 that has a name is a class."""
    if zero_is_class and given and 0 not in given:
        raise SubstrateError("The value 0 is a class, but has no name. Give each name its code: 0=water, 1=sediment.")
    return ClassMap(path, MapReadingSettings(1, 0 in given or zero_is_class), progress, given, use_style)
