"""Label rasters: which belongs to which frame, and what their codes mean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from ..classes import class_text
from ..errors import SubstrateError
from ..progress import listing
from .class_map import ClassMap
from .outputs import PathLike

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


def name_codes(labels: ClassMap, names: Sequence[str]) -> None:
    """Give a raster's codes these names: "1=water", or plain names for 1, 2, 3. Codes left out are unlabelled."""
    if not names:
        return
    given = {}
    for place, text in enumerate(names, 1):
        found = re.fullmatch(r"\s*(-?\d+)\s*[=:](.*)", text)
        given[int(found[1]) if found else place] = class_text(found[2] if found else text) or ""
    if len(given) < len(names) or not all(given.values()):
        raise SubstrateError(
            f"The classes '{listing(names)}' give a code twice, or no name. Write 1=water, 2=sediment."
        )
    labels.names, labels.has_names = given, True
