"""The tutorial, word for word: run by test_desktop.py with `qgis --code`. Its screenshots are the tutorial's pictures.

Steps are found in the toolbox by the names that the tutorial gives, and only the fields that it names are filled in.
"""

import os
import subprocess
from pathlib import Path

import pyplugin_installer
from desktop import FOLDER, iface, notes, pause, project, shoot, start, wait
from painter import LEFT, PLAIN, canvas, click, menu
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsLayoutExporter, QgsProcessingModelAlgorithm, QgsRasterLayer
from qgis.PyQt.QtCore import QPoint, Qt, QTimer, QUrl
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QDockWidget, QTreeView

CHECKOUT = Path(os.environ["WALK_CHECKOUT"])
TUTORIAL = " ".join((CHECKOUT / "docs" / "tutorial.md").read_text("utf-8").split())


def as_written(words):
    assert f"{words}*" in TUTORIAL, words
    return words


def from_toolbox(group, name):
    toolbox = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    tree = toolbox.findChild(QTreeView)
    model = tree.model()
    place = tree.rootIndex()
    for words in ("Substrate Mapper", group, as_written(name)):
        place = next(one for row in range(model.rowCount(place)) if (one := model.index(row, 0, place)).data() == words)
        tree.expand(place)
    tree.setCurrentIndex(place)
    tree.scrollTo(place.parent().parent(), tree.ScrollHint.PositionAtTop)
    tree.doubleClicked.emit(place)


def run_step(name, files, group="Basic steps"):
    """The toolbox may wait until its dialog closes, so that is filled in from a timer."""
    results = {}

    def fill_in():
        if not (
            found := [
                one for one in QApplication.topLevelWidgets() if isinstance(one, AlgorithmDialog) and one.isVisible()
            ]
        ):
            return QTimer.singleShot(200, fill_in)
        (dialog,) = found
        names = {one.description(): one.name() for one in dialog.algorithm().parameterDefinitions()}
        dialog.setParameters({names[as_written(label)]: str(path) for label, path in files.items()})
        results.update(pressed_run(dialog))

    QTimer.singleShot(500, fill_in)
    from_toolbox(group, name)
    wait(lambda: results)
    pause(200)
    return results


def pressed_run(dialog):
    dialog.resize(900, 760)
    shoot(f"dialog-{dialog.algorithm().name()}", dialog)
    assert Path(QUrl(dialog.algorithm().helpUrl()).toLocalFile()).read_text("utf-8").startswith("<!DOCTYPE html>")
    click(dialog.runButton())
    wait(dialog.wasExecuted)
    results = dialog.results()
    dialog.close()
    return results


def from_menu(name):
    ours = next(one.menu() for one in iface.rasterMenu().actions() if one.text() == "&Substrate Mapper")
    next(one for one in ours.actions() if one.text() == as_written(name)).trigger()


def layer_of(path):
    return next(layer for layer in project.mapLayers().values() if layer.source().startswith(str(path)))


def draw_two_polygons(layer):
    """The class that each form opens with."""
    offered = []

    def pick():
        if not (
            forms := [
                one for one in QApplication.topLevelWidgets() if one.inherits("QgsAttributeDialog") and one.isVisible()
            ]
        ):
            return QTimer.singleShot(200, pick)
        (form,) = forms
        box = next(one for one in form.findChildren(QComboBox) if one.isVisible())
        offered.append(box.currentText())
        box.setCurrentText("Wet cobble")
        form.accept()

    iface.setActiveLayer(layer)
    iface.actionToggleEditing().trigger()
    iface.actionAddFeature().trigger()
    for left in (200, 300):
        for x, y in ((0, 0), (40, 0), (40, 40)):
            QTest.mouseClick(canvas.viewport(), LEFT, PLAIN, QPoint(left + x, 300 + y))
        QTimer.singleShot(700, pick)
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton, PLAIN, QPoint(left, 340))
        wait(lambda count=left // 100 - 1: len(offered) == count)
        pause(200)
    layer.rollBack()
    iface.actionPan().trigger()
    return offered


def clear_the_right_side():
    for dock in iface.mainWindow().findChildren(QDockWidget):
        if iface.mainWindow().dockWidgetArea(dock) == Qt.DockWidgetArea.RightDockWidgetArea:
            dock.hide()


def walk():
    iface.mainWindow().resize(1400, 850)
    for name in ("Browser", "MessageLog"):
        iface.mainWindow().findChild(QDockWidget, name).hide()
    pyplugin_installer.instance().installFromZipFile(os.environ["WALK_ZIP"])
    run_step("Demo river", {"Folder": FOLDER / "demo"})
    canvas.zoomToFullExtent()
    run_step("1. Seed points for annotation", {"Annotations": FOLDER / "mine.gpkg"})
    notes["form opens with"] = draw_two_polygons(layer_of(FOLDER / "mine.gpkg"))
    iface.layerTreeView().collapseAllNodes()
    shoot("annotations")

    notes["mapping report"] = run_step("2. Map substrate", {"Substrate map": FOLDER / "map.tif"})["REPORT"]
    clear_the_right_side()
    pause(200)
    canvas.zoomToFullExtent()
    shoot("map")

    run_step("3. Draw validation sample", {"Validation sample": FOLDER / "sample.gpkg"})
    clear_the_right_side()
    from_menu("Label validation sample")
    panel = menu().panel
    truth = QgsRasterLayer(str(FOLDER / "demo" / "truth.tif"))
    notes["samples"] = len(panel.labelling)
    for number in range(len(panel.labelling)):
        code, known = truth.dataProvider().sample(panel.labelling.feature.geometry().centroid().asPoint(), 1)
        if code == 3 and not (FOLDER / "labelling.png").exists() and number > 10:
            shoot("labelling")
        QTest.keyClick(panel, str(int(code)) if known else "9")
    assert panel.estimate.text().startswith(as_written("Estimate accuracy"))
    click(panel.estimate)
    notes["accuracy"] = pressed_run(panel.dialog)

    from_menu("Print layout")
    (designer,) = iface.openLayoutDesigners()
    notes["on the sheet"] = designer.layout().itemById("accuracy").text()
    QgsLayoutExporter(designer.layout()).exportToPdf(str(FOLDER / "layout.pdf"), QgsLayoutExporter.PdfExportSettings())
    subprocess.run(
        ["pdftoppm", "-png", "-r", "110", "-singlefile", FOLDER / "layout.pdf", FOLDER / "layout"], check=True
    )
    designer.close()
    run_step("Export substrate", {}, "Use the map")
    notes["layers"] = [layer.name() for layer in project.mapLayers().values()]
    shoot("exported")

    chain = QgsProcessingModelAlgorithm()
    chain.fromFile(str(CHECKOUT / "resources" / "models" / "annotationstomap.model3"))
    modeller = ModelerDialog.create(chain)
    modeller.resize(1500, 900)
    modeller.show()
    pause(500)
    modeller.view().fitInView(modeller.view().scene().itemsBoundingRect(), Qt.AspectRatioMode.KeepAspectRatio)
    shoot("chain", modeller.view())


start(walk)
