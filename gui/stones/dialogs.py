"""The dialog of 'Measure stones', filled in for each of the panel's runs. New files go beside the picture."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.framework.new_files import beside, unused
from .rulers import rulers_of


def find_in_picture(picture: QgsRasterLayer, area: QgsVectorLayer | None) -> QWidget:
    return _shown({**_inputs(picture, area), "OUTPUT": str(unused(beside(picture, "stones.gpkg")))})


def find_in_folder(folder: Path) -> QWidget:
    sheet = unused(folder / "contact_sheet.tif", ("_stones", "_rulers"))
    stones = sheet.with_name(f"{sheet.stem}_stones.gpkg")
    return _shown({"FOLDER": str(folder), "SHEET": str(sheet), "OUTPUT": str(stones)})


def make_plots(picture: QgsRasterLayer, area: QgsVectorLayer | None, stones: QgsVectorLayer) -> QWidget:
    plots = unused(beside(picture, "plots.gpkg"))
    outputs = {"PLOTS": str(plots), "REPORT": str(plots.with_suffix(".html"))}
    return _shown({**_inputs(picture, area), "STONES": stones.id(), **outputs})


def _inputs(picture: QgsRasterLayer, area: QgsVectorLayer | None) -> dict[str, str]:
    layers = {"INPUT": picture, "AREA": area, "RULERS": rulers_of(picture)}
    return {name: layer.id() for name, layer in layers.items() if layer is not None}


def _shown(parameters: dict[str, str]) -> QWidget:
    """Outputs that are not named are skipped."""
    from qgis import processing

    skipped = dict.fromkeys(("OUTPUT", "PLOTS", "SHEET", "REPORT"))
    dialog = processing.createAlgorithmDialog("substrate:measurestones", {**skipped, **parameters})
    dialog.show()
    return dialog
