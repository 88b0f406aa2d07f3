"""One run of an algorithm: its parameters as plain values, its log, and its results."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.errors import SubstrateError
from ...core.gis.tables.layer import TABLE_SUFFIXES, Layer
from ...core.running.progress import Progress, listing
from .compat import crs_text, plain
from .labels import with_labels
from .layers.destinations import Destination, check_destinations, is_file_name, sources_of
from .layers.loading import style_when_loaded
from .layers.open_outputs import layers_of, real_path, refuse_edited, replacing
from .layers.raster_layers import raster_source
from .layers.vector_layers import fill_sink, is_plain_table, read_source
from .parameters import tr

if TYPE_CHECKING:
    from ...core.gis.vectors.vector_files import LayerSource
    from ...core.paths import PathLike


class Run:
    """Also the core's `Feedback`."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._feedback = feedback
        self.results: dict[str, Any] = {}
        self._refreshed: set[str] = set()

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def info(self, message: str) -> None:
        self._feedback.pushInfo(with_labels(message, self._algorithm))

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(with_labels(message, self._algorithm))

    def cancelled(self) -> bool:
        return self._feedback.isCanceled()

    @contextmanager
    def replacing(self, files: Sequence[Path]) -> Iterator[None]:
        with replacing(self._context, files) as refreshed:
            yield
        self._refreshed |= refreshed

    def finish(self, maps: Sequence[str]) -> None:
        """Outputs open with their styles, and not a second time if the project already shows them."""
        files = [one for one in self.results.values() if isinstance(one, str) and os.path.isfile(one.partition("|")[0])]
        if shown := [file for file in files if real_path(file.partition("|")[0]) in self._refreshed]:
            waiting = self._context.layersToLoadOnCompletion()
            self._context.setLayersToLoadOnCompletion({file: one for file, one in waiting.items() if file not in shown})
            self.info(
                tr("The project's layers of {0} now show the new result.").format(
                    listing(Path(file).name for file in shown)
                )
            )
        drawn = (self._raw(name) for name in ("ANNOTATIONS", "CORRECTIONS"))
        above = [one.id() if isinstance(one, QgsMapLayer) else str(one) for one in drawn if one]
        for file in files:
            style_when_loaded(self._context, file, above if file in map(self.results.get, maps) else None)

    @property
    def project(self) -> QgsProject | None:
        return self._context.project()

    @property
    def transform_context(self) -> QgsCoordinateTransformContext:
        return self._context.transformContext()

    def declares(self, name: str) -> bool:
        return self._algorithm.parameterDefinition(name) is not None

    def given(self, name: str) -> bool:
        return self._raw(name) not in (None, "")

    def whole(self, name: str) -> int:
        return self._algorithm.parameterAsInt(self._parameters, name, self._context)

    def number(self, name: str) -> float:
        return self._algorithm.parameterAsDouble(self._parameters, name, self._context)

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def choice(self, name: str) -> int:
        return self._algorithm.parameterAsEnum(self._parameters, name, self._context)

    def switch(self, name: str) -> bool:
        return self._algorithm.parameterAsBoolean(self._parameters, name, self._context)

    def text(self, name: str) -> str:
        """A field that is left empty is its default."""
        definition = self._algorithm.parameterDefinition(name)
        text = self._algorithm.parameterAsString(self._parameters, name, self._context).strip()
        return (
            text or (definition is not None and definition.type() == "field" and plain(definition.defaultValue())) or ""
        )

    def names(self, name: str) -> tuple[str, ...]:
        """The items of a text, separated by semicolons or, where it has none, by commas."""
        text = self.text(name)
        return tuple(filter(None, map(str.strip, text.split(";" if ";" in text else ","))))

    def numbers(self, name: str) -> tuple[float, ...]:
        try:
            return tuple(float(item.replace(",", ".")) for item in self.names(name))
        except ValueError:
            raise SubstrateError(f"{name} is '{self.text(name)}'. Give numbers separated by commas.") from None

    def class_rows(self, name: str) -> tuple[tuple[str, float | None, float | None], ...]:
        """The rows of a typed table: a class, and two numbers that may be empty."""
        values = map(plain, self._algorithm.parameterAsMatrix(self._parameters, name, self._context))
        cells = ["" if value is None else str(value).strip() for value in values]
        found = []
        for row in (cells[start : start + 3] for start in range(0, len(cells), 3)):
            try:
                first, second = (float(cell.replace(",", ".")) if cell else None for cell in (*row, "", "")[1:3])
            except ValueError:
                raise SubstrateError(f"{name} has the row {listing(row)}. Give a class and then two numbers.") from None
            found += [(row[0], first, second)] * any(row)
        return tuple(found)

    def crs(self, name: str) -> str:
        return (
            crs_text(self._algorithm.parameterAsCrs(self._parameters, name, self._context)) if self.given(name) else ""
        )

    def file(self, name: str) -> str:
        return self._algorithm.parameterAsFile(self._parameters, name, self._context)

    def raster(self, name: str) -> PathLike:
        """A raster layer's file, with what the user set on the layer; empty where an optional one is not given."""
        return raster_source(self.raster_layer(name)) if self.given(name) else ""

    def raster_layer(self, name: str) -> QgsRasterLayer:
        layer = self._algorithm.parameterAsRasterLayer(self._parameters, name, self._context)
        if layer is None:
            raise SubstrateError(f"Could not open '{self._raw(name)}' as a raster. Check the path and the file.")
        return layer

    def rasters(self, name: str) -> list[PathLike]:
        raw = self._raw(name)
        if not raw:
            return []
        layers = self._algorithm.parameterAsLayerList(self._parameters, name, self._context)
        # QGIS silently drops what it cannot open.
        if len(layers) < (len(raw) if isinstance(raw, list) else 1):
            raise SubstrateError(f"Could not open all of {raw} as rasters. Check the paths and the files.")
        return [raster_source(layer) for layer in layers]

    def optional_layer(self, name: str) -> LayerSource | None:
        return self.layer(name) if self.given(name) else None

    def layer(self, name: str) -> LayerSource:
        """The features that the user chose. A whole spreadsheet or text table goes to the core's reader as a path."""
        layer = self._vector_layer(name)
        raw = self._raw(name)
        path = self._source_file(layer) if layer else str(raw)
        value = self._parameters.get(name)
        narrowed = isinstance(value, QgsProcessingFeatureSourceDefinition) and (
            value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
        )
        as_saved = layer is None or is_plain_table(layer)
        if path.lower().endswith(TABLE_SUFFIXES) and as_saved and not narrowed:
            return layer.source() if layer else path
        source = self._algorithm.parameterAsSource(self._parameters, name, self._context)
        if source is None:
            raise SubstrateError(f"Could not open '{raw}' as a vector layer. Check the path and the file.")
        return read_source(source, path if layer else "", Progress(self))

    def output(self, name: str) -> str:
        """The path of a raster, file or folder output, recorded as a result; empty where it is skipped."""
        kind = self._algorithm.parameterDefinition(name).type()
        read = self._algorithm.parameterAsOutputLayer if kind in ("rasterDestination", "sink") else None
        path = (read or self._algorithm.parameterAsFileOutput)(self._parameters, name, self._context)
        if path:
            self.results[name] = path
        return path

    def output_ending_in(self, name: str, suffix: str) -> str:
        """A file output that QGIS has named gets the suffix. One that the user has named stays as it is."""
        path = self.output(name)
        if self._raw(name) == "TEMPORARY_OUTPUT" or Path(QgsProcessingUtils.tempFolder()) in Path(path).parents:
            path = str(Path(path).with_suffix(suffix))
            self.results[name] = path
        return path

    def show(self, name: str, title: str) -> None:
        """Add a file output to the project, as QGIS does by itself only for layers."""
        if self._context.project():
            details = QgsProcessingContext.LayerDetails(title, self._context.project(), name)
            self._context.addLayerToLoadOnCompletion(self.results[name], details)

    def layer_file(self, name: str) -> str | None:
        """The file for the core to write a layer to. None for other destinations, which `deliver` fills."""
        destination = str(self._raw(name) or "")
        if is_file_name(destination):
            return self.output(name)
        Destination.of(self._algorithm.parameterDefinition(name), destination).check(self.input_sources())
        return None

    def deliver(self, name: str, layer: Layer, to_fill_in: bool = False) -> None:
        """Hand over a layer that goes to memory or a database. `to_fill_in` is for one that the user will edit."""
        if name not in self.results and self.given(name):
            self.results[name] = fill_sink(self._algorithm, self._parameters, name, self._context, layer)
            if to_fill_in and self._context.temporaryLayerStore().mapLayer(self.results[name]):
                self.warn(
                    tr("This layer is temporary. Right-click it and choose Make Permanent, or your work is lost.")
                )

    def checkable_parameters(self) -> dict[str, Any]:
        """The parameters with stand-ins for typed tables: the core reads many that QGIS cannot open."""
        parameters = dict(self._parameters)
        for definition in self._algorithm.parameterDefinitions():
            value = parameters.get(definition.name())
            typed = isinstance(value, str) and value.lower().endswith(TABLE_SUFFIXES) and os.path.isfile(value)
            if typed and definition.type() == "source":
                parameters[definition.name()] = QgsVectorLayer("None", "", "memory")
        return parameters

    def refuse_outputs_in_use(self) -> None:
        """Refuse what the core would, but before the run, and a layer whose edits are not saved yet."""
        self.check_destinations()
        for destination in self.destinations().values():
            shown = layers_of(self._context.project(), {real_path(destination.file)}) if destination.file else []
            refuse_edited(layer for layer in shown if destination.replaces(layer.source()))

    def check_destinations(self) -> None:
        check_destinations(list(self.destinations().values()), self.input_sources())

    def destinations(self) -> dict[str, Destination]:
        return {
            one.name(): Destination.of(one, str(self._raw(one.name())))
            for one in self._algorithm.destinationParameterDefinitions()
            if self.given(one.name()) and one.type() != "folderDestination"
        }

    def input_sources(self) -> list[str]:
        """Of every layer and file that is given, whatever is selected or filtered in it."""
        return [
            source
            for one in self._algorithm.parameterDefinitions()
            if one.type() in ("raster", "source", "multilayer", "file") and self.given(one.name())
            for source in sources_of(self._raw(one.name()), self._context)
        ]

    def _raw(self, name: str) -> Any:
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        return plain(value)

    def _vector_layer(self, name: str) -> QgsVectorLayer | None:
        return self._algorithm.parameterAsVectorLayer({name: self._raw(name)}, name, self._context)

    @staticmethod
    def _source_file(layer: QgsVectorLayer) -> str:
        return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or ""
