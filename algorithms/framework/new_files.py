"""Files that the user was not asked to name."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer, QgsVectorFileWriter, QgsVectorLayer

from ...core.errors import SubstrateError
from .compat import save_default_style
from .parameters import tr


def folders_for(raster: QgsRasterLayer) -> list[Path]:
    """Where the files that go with a raster may lie: in its own folder, the project's or the user's."""
    own = os.path.dirname(raster.source()) if os.path.isfile(raster.source()) else ""
    return list(dict.fromkeys(Path(one) for one in (own, QgsProject.instance().homePath(), Path.home()) if one))


def beside(raster: QgsRasterLayer, ending: str) -> Path:
    """In the raster's folder or, where that is not writable, in the project's or the user's."""
    source = Path(raster.source())
    stem = source.stem if os.path.isfile(source) else re.sub(r"\W+", "_", raster.name())
    return next((one for one in folders_for(raster) if os.access(one, os.W_OK)), Path.home()) / f"{stem}_{ending}"


def unused(path: Path, endings: Sequence[str] = ()) -> Path:
    """The path, or a numbered one, whose stem no file of any kind has yet, alone or with one of the `endings`."""
    names = [name.casefold() for name in os.listdir(path.parent)]

    def is_free(stem: str) -> bool:
        starts = tuple(f"{stem}{ending}.".casefold() for ending in ("", *endings))
        return not any(name.startswith(starts) for name in names)

    stems = (path.stem if number == 1 else f"{path.stem}_{number}" for number in count(1))
    return path.with_name(next(filter(is_free, stems)) + path.suffix)


def move_to_file(layer: QgsVectorLayer, path: Path) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerName = path.stem
    context = QgsProject.instance().transformContext()
    error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)
    if error != QgsVectorFileWriter.WriterError.NoError:
        text = tr("Could not write '{0}' ({1}). Check that its folder is writable and has room.")
        raise SubstrateError(text.format(path, message))
    if layer.isEditable():
        layer.commitChanges()
    layer.setDataSource(str(path), layer.name(), "ogr")
    save_default_style(layer)
