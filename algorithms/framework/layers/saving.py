"""Save a layer that QGIS has made, by the rules of every other output, and also in the formats of a GPS."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....core.errors import SubstrateError
from ....core.gis.tables.layer import new_layer
from ....core.running.progress import Progress
from ..parameters import tr
from .vector_layers import read_source

if TYPE_CHECKING:
    from ..run import Run

_IN_DEGREES = (".gpx", ".kml")


def check_format(file: str, crs: QgsCoordinateReferenceSystem) -> None:
    suffix = Path(file).suffix.lower()
    if not QgsVectorFileWriter.driverForExtension(suffix):
        raise SubstrateError(tr("Cannot write '{0}'. End its name with .gpkg, .gpx, .kml or .csv.").format(file))
    if suffix in _IN_DEGREES and not (crs.isValid() and crs.ellipsoidAcronym()):
        text = tr(
            "'{0}' needs latitudes and longitudes, but the points have no CRS that places them on the Earth. Assign "
            "the map's CRS and save the sample as a GeoPackage, or save these points as CSV."
        )
        raise SubstrateError(text.format(file))


def save_layer(layer: QgsVectorLayer, file: str, context: QgsProcessingContext, run: Run) -> None:
    from ....core.gis.writing.layer_writer import LAYER_DRIVERS, LayerOutput
    from ....core.gis.writing.outputs import Outputs

    check_format(file, layer.crs())
    progress = Progress(run).part(1, 1)
    suffix = Path(file).suffix.lower()
    with Outputs(run.input_sources(), progress) as outputs:
        if suffix in LAYER_DRIVERS:
            rows = read_source(QgsProcessingFeatureSource(layer, context), "", progress)
            kind = QgsWkbTypes.displayString(QgsWkbTypes.flatType(layer.wkbType()))
            LayerOutput(outputs, file).write(new_layer(rows.columns, rows.geometries, kind, rows.crs), progress)
        else:
            _write_with_qgis(layer, outputs.file(file, suffix), Path(file).stem, context)


def _write_with_qgis(layer: QgsVectorLayer, path: Path, name: str, context: QgsProcessingContext) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerName = name
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if path.suffix in _IN_DEGREES:  # the drivers would do this too, but not by the project's datum transformations
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        options.ct = QgsCoordinateTransform(layer.crs(), degrees, context.transformContext())
    if path.suffix == ".gpx":
        options.datasourceOptions = ["GPX_USE_EXTENSIONS=YES"]
    error, cause, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context.transformContext(), options)
    # The text formats say nothing when the disk fills.
    if error != QgsVectorFileWriter.WriterError.NoError or _count(path) != layer.featureCount():
        text = tr("Could not write '{0}' ({1}). Check that the disk has room, or choose another format.")
        raise SubstrateError(text.format(path, cause or tr("it is not whole")))


def _count(path: Path) -> int:
    from ....core.gis.vectors.vector_files import load_layer

    try:
        return len(load_layer(f"{path}|layername=waypoints" if path.suffix == ".gpx" else path, Progress()))
    except SubstrateError:
        return -1
