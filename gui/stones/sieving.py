"""A picture and its layer of stones, whose sizes and figures follow every change."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...algorithms.framework.compat import crs_text, plain
from ...algorithms.framework.layers.loading import forget_placeholder_crs
from ...algorithms.framework.layers.raster_layers import raster_source
from ...algorithms.framework.parameters import tr
from ...core.errors import SubstrateError
from ...core.gis.georeferencing.grid import Window
from ...core.gis.tables.layer import Layer
from ...core.gis.vectors.polygon_edges import Edges, polygon_edges
from ...core.report.sizes.stones import count_text
from ...core.running.progress import SILENT, Progress
from ...core.settings import ImagerySettings
from ...core.stones.batches import cut_by_edge
from ...core.stones.picture.photographs import Photograph, open_picture
from ...core.stones.plot_counts import Tally
from ...core.stones.settings import LENGTH_FIELD, PHOTO_FIELD, WIDTH_FIELD, StoneSettings
from ...core.stones.stone_table import measured_columns, stone_ids
from ...core.stones.survey import Drawn, Survey, plan_survey
from .edits import Edit
from .rulers import as_line, keep_ruler, rulers_of

# More stones in one plot would keep the user waiting after every click.
_MOST_FOLLOWED = 30_000
_MOST_REFRESHED = 200_000  # stones whose fields are checked on saving; the plots never rest on those fields


def is_stones_layer(layer: object) -> bool:
    names = ("stone_id", "b_px", PHOTO_FIELD)
    return isinstance(layer, QgsVectorLayer) and layer.isSpatial() and min(map(layer.fields().lookupField, names)) >= 0


class Sieving:
    """Points are in the picture's CRS, which the stones must share."""

    def __init__(self, picture: QgsRasterLayer, stones: QgsVectorLayer | None, area: QgsVectorLayer | None) -> None:
        self.picture = picture
        self.stones = stones
        self.area = area
        self._opened = open_picture(raster_source(picture), ImagerySettings(), SILENT)
        with self._opened.pixels:
            self._grid = self._opened.grid
        if stones is not None:
            forget_placeholder_crs(stones)
            self._check_stones(stones)
        self.survey = self._planned(self._rulers(), SILENT)

    def set_ruler(self, points: list[QgsPointXY], length: float, width: float | None, progress: Progress) -> None:
        """The stones of its photograph get their new sizes, and are saved."""
        corners = self._grid.to_cells(np.array([(point.x(), point.y()) for point in points]))
        number = int(self._opened.photograph_at(corners.mean(axis=0, keepdims=True))[0])
        if number < 0:
            raise SubstrateError(tr("That is on no photograph. Click on the picture."))
        photograph = self._opened.photographs[number]
        line = as_line(points)
        # Tried alone first, so that a slip is refused before it replaces a good ruler.
        self._planned(
            Layer({LENGTH_FIELD: [length], WIDTH_FIELD: [width]}, [1], [bytes(line.asWkb())], self._grid.crs), progress
        )
        keep_ruler(self.picture, photograph.name, line, length, width)
        self.plan_again()
        self.save([photograph])

    def plan_again(self) -> None:
        """After the rulers or the plot polygons have changed."""
        self.survey = self._planned(self._rulers(), SILENT)

    def apply(self, edit: Edit, title: str) -> None:
        """As one step that can be undone."""
        if (layer := self.stones) is None:
            return
        self._start_editing(layer)
        last_id = _last_id(layer)
        outlines = [outline for outline, _ in edit.added]
        layer.beginEditCommand(title)
        layer.deleteFeatures([stone.id() for stone in edit.removed])
        for number, ((outline, parent), values) in enumerate(zip(edit.added, self._measured(outlines)), last_id + 1):
            stone = QgsFeature(layer.fields())
            if parent is not None:
                stone.setAttributes(parent.attributes())
            for index in layer.primaryKeyAttributes():
                stone.setAttribute(index, None)
            values.update(stone_id=number, confidence=None)
            for name, index in _indices(layer, values):
                stone.setAttribute(index, values[name])
            if QgsWkbTypes.isMultiType(layer.wkbType()):
                outline.convertToMultiType()
            else:
                outline.convertToSingleType()
            stone.setGeometry(outline)
            layer.addFeature(stone)
        layer.endEditCommand()
        layer.triggerRepaint()

    def save(self, photographs: Sequence[Photograph] = ()) -> None:
        """The stones of these photographs, or of all, are measured anew: QGIS's own tools leave their fields stale."""
        if (layer := self.stones) is None:
            return
        if photographs or layer.featureCount() <= _MOST_REFRESHED:
            for photograph in photographs or self._opened.photographs:
                self._refresh(layer, list(layer.getFeatures(self._request(photograph.window))))
        if layer.isEditable() and not layer.commitChanges():
            raise SubstrateError(tr("The stones could not be saved: {0}").format(" ".join(layer.commitErrors())))

    def _refresh(self, layer: QgsVectorLayer, stones: list[QgsFeature]) -> None:
        numbers = stone_ids([plain(stone["stone_id"]) for stone in stones], _last_id(layer) + 1)
        for stone, number, values in zip(stones, numbers, self._measured([stone.geometry() for stone in stones])):
            # The edge of a mosaic cuts stones too, which only the search can see.
            values.update(stone_id=number, cut=values["cut"] or int(_value(stone, "cut") == 1))
            changes = {
                index: values[name] for name, index in _indices(layer, values) if _value(stone, name) != values[name]
            }
            if changes:
                self._start_editing(layer)
                layer.changeAttributeValues(stone.id(), changes)

    def plot_near(self, point: QgsPointXY) -> int:
        """The number of the plot whose middle is nearest."""
        middles = np.array([plot.shape.inner_point for plot in self.survey.plots])
        return int(np.hypot(*(middles - self._grid.to_cells(np.array([point.x(), point.y()]))).T).argmin())

    def extent_of(self, number: int) -> QgsRectangle:
        return self._request(self.survey.plots[number].shape.bounds).filterRect()

    def figures(self, number: int) -> str:
        plot = self.survey.plots[number]
        scale = "" if plot.scale else "\n" + tr("There is no scale yet. Click a ruler or a frame.")
        if self.stones is None:
            return f"{plot.name}{scale}"
        stones = list(self.stones.getFeatures(self._request(plot.shape.bounds).setLimit(_MOST_FOLLOWED + 1)))
        if len(stones) > _MOST_FOLLOWED:
            return tr("{0} has too many stones to follow here. Choose plot polygons, or make the report.").format(
                plot.name
            )
        tally = Tally(self.survey)
        tally.add(self.survey.sizes(self._edges([stone.geometry() for stone in stones])), np.zeros(len(stones), bool))
        count = tally.counts([1] * len(self.survey.plots), None)[number]
        return f"{plot.name}\n{count_text(count)}{scale}"

    def _check_stones(self, stones: QgsVectorLayer) -> None:
        stated = set(map(plain, stones.uniqueValues(stones.fields().lookupField(PHOTO_FIELD), 2000))) - {None}
        names = {photograph.name for photograph in self._opened.photographs}
        if self._grid.crs:
            fitting = stones.crs() == self.picture.crs() and (
                not stated or stones.extent().intersects(self.picture.extent())
            )
        else:
            fitting = stated <= names
        if not fitting:
            raise SubstrateError(
                tr("'{0}' was not measured on '{1}', or has another CRS. Choose its own picture.").format(
                    stones.name(), self.picture.name()
                )
            )

    def _planned(self, rulers: Layer | None, progress: Progress) -> Survey:
        area = None if self.area is None else _as_layer(self.area, QgsFeatureRequest())
        large = QgsFeatureRequest().setFilterExpression('"b_px" > 15 AND "b_mm" > 0').setLimit(_MOST_FOLLOWED)
        earlier = None if self.stones is None or self._opened.scale else _as_layer(self.stones, large)
        return plan_survey(self._opened, Drawn(area, rulers, None, earlier), StoneSettings(), progress)

    def _rulers(self) -> Layer | None:
        layer = rulers_of(self.picture)
        return None if layer is None else _as_layer(layer, QgsFeatureRequest())

    def _request(self, pixels: Window) -> QgsFeatureRequest:
        corners = self._grid.to_world(pixels.corners)
        return QgsFeatureRequest().setFilterRect(QgsRectangle(*corners.min(axis=0), *corners.max(axis=0)))

    def _edges(self, outlines: Sequence[QgsGeometry]) -> Edges:
        return polygon_edges([bytes(outline.asWkb()) for outline in outlines]).moved(self._grid.to_cells)

    def _measured(self, outlines: Sequence[QgsGeometry]) -> list[dict[str, Any]]:
        edges = self._edges(outlines)
        sizes = self.survey.sizes(edges)
        columns = {
            **measured_columns(sizes, self.survey),
            "cut": cut_by_edge(edges, sizes, self.survey).astype(int).tolist(),
        }
        return [dict(zip(columns, row)) for row in zip(*columns.values())]

    @staticmethod
    def _start_editing(layer: QgsVectorLayer) -> None:
        if not (layer.isEditable() or layer.startEditing()):
            raise SubstrateError(tr("'{0}' cannot be edited. Save it as a GeoPackage.").format(layer.name()))


def _last_id(layer: QgsVectorLayer) -> int:
    return plain(layer.maximumValue(layer.fields().lookupField("stone_id"))) or 0


def _value(stone: QgsFeature, name: str) -> Any:
    return plain(stone[name]) if stone.fields().lookupField(name) >= 0 else None


def _indices(layer: QgsVectorLayer, values: dict[str, Any]) -> list[tuple[str, int]]:
    """Of the fields that the user has not removed."""
    fields = layer.fields()
    return [(name, fields.lookupField(name)) for name in values if fields.lookupField(name) >= 0]


def _as_layer(layer: QgsVectorLayer, request: QgsFeatureRequest) -> Layer:
    features = list(layer.getFeatures(request))
    columns = {name: [plain(feature[name]) for feature in features] for name in layer.fields().names()}
    geometries = [bytes(feature.geometry().asWkb()) or None for feature in features]
    return Layer(columns, [feature.id() for feature in features], geometries, crs_text(layer.crs()))
