"""The file that holds an orthophoto's strokes, among those of others with the same name."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer

from ...algorithms.framework.layers.project_layers import overlaps
from ...algorithms.framework.new_files import beside, folders_for
from ...core.gis.vectors.stroke_owner import is_owner, record_owner

PAINTED_FILE = re.compile(r"._(annotations|corrections)(_\d+)?$")


def file_of(layer: QgsVectorLayer) -> Path:
    return Path(layer.source().partition("|")[0])


def stroke_file(photo: QgsRasterLayer, role: str, painted_on: Mapping[Path, str]) -> Path | None:
    """A file that names the orthophoto as its own, or else one that names none and has the usual name.

    `painted_on` has the sources of the other orthophotos that the project knows some files to belong to.
    """
    folders = folders_for(photo)
    files = (path for folder in folders for path in folder.glob(f"*_{role}*.gpkg") if PAINTED_FILE.search(path.stem))
    if owned := [path for path in files if is_owner(path, photo.source())]:
        return max(owned, key=lambda path: (is_writable(path), path.stat().st_mtime))
    usual = beside(photo, f"{role}.gpkg")
    source = Path(photo.source())
    for path in (usual, *([source.with_name(usual.name)] if source.is_file() else ())):
        if not path.exists() or is_owner(path, photo.source()) is not None:
            continue
        other = painted_on.get(path)
        if path.parent == source.parent:
            # The folder may have moved since, so only a neighbour has a better claim.
            if not (other and Path(other).name != source.name and source.with_name(Path(other).name).exists()):
                return path
        elif not (other or _lies_elsewhere(path, photo)):
            return path
    return None


def is_guess(layer: QgsVectorLayer, photo: QgsRasterLayer) -> bool:
    """Whether only a name ties the strokes to the orthophoto, in a folder that others of that name share."""
    path = file_of(layer)
    shared = _is_ours(path) and path.parent != Path(photo.source()).parent
    return shared and layer.featureCount() > 0 and is_owner(path, photo.source()) is None


def claim(layer: QgsVectorLayer, photo: QgsRasterLayer) -> None:
    """Files that the user named are not marked, and one that is borrowed from another orthophoto stays that one's."""
    if _is_ours(path := file_of(layer)) and is_owner(path, photo.source()) is not False:
        record_owner(path, photo.source())


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def _is_ours(path: Path) -> bool:
    return path.suffix == ".gpkg" and bool(PAINTED_FILE.search(path.stem)) and path.is_file()


def _lies_elsewhere(path: Path, photo: QgsRasterLayer) -> bool:
    layer = QgsVectorLayer(str(path))
    return layer.featureCount() > 0 and not overlaps(QgsProject.instance(), layer, photo)
