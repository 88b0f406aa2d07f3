"""From a folder of photographs to plots, in the real desktop and with the mouse."""

import os
import re
import sys
from pathlib import Path

import numpy as np
import pyplugin_installer
from desktop import FOLDER, iface, notes, pause, project, shoot, start, wait
from PIL import Image
from qgis import utils
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

canvas = iface.mapCanvas()


def click(pixel):
    place = canvas.getCoordinateTransform().transform(QgsPointXY(pixel[0], -pixel[1]))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(round(place.x()), round(place.y())))
    pause(100)


def run_dialog(panel, name):
    panel.dialog.resize(900, 760)
    shoot(name, panel.dialog)
    panel.dialog.runAlgorithm()
    wait(panel.dialog.wasExecuted)
    results = panel.dialog.results()
    shoot(f"{name}-log", panel.dialog)
    panel.dialog.close()
    pause(200)
    return results


def counted(panel):
    return int(re.search(r"([\d,]+) stones", panel.figures.text())[1].replace(",", ""))


def walk():
    iface.mainWindow().resize(1400, 900)
    for name in ("Browser", "MessageLog"):
        iface.mainWindow().findChild(QDockWidget, name).hide()
    pyplugin_installer.instance().installFromZipFile(os.environ["WALK_ZIP"])
    # The plugin is only now installed.
    from substrate_mapper.core.demo.close_up import RULE_ENDS, photograph_bed

    (FOLDER / "bar").mkdir()
    for number, d50 in enumerate((55, 30), 1):
        Image.fromarray(photograph_bed(np.random.default_rng(2), d50)[0]).save(FOLDER / "bar" / f"IMG_{number}.jpg")
    # As in the project of the river's orthophoto.
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    canvas.setExtent(QgsRectangle(500_000, 5_100_000, 500_100, 5_100_100))
    menu = utils.plugins["substrate_mapper"].menu
    menu.stones.trigger()
    panel = menu.stones_panel
    modes = sys.modules[type(panel).__module__].Mode
    panel.find_in(FOLDER / "bar")
    run_dialog(panel, "find")
    wait(lambda: "stones" in panel.figures.text())
    # Current QGIS opens on the whole sheet, where either photograph may be the nearer.
    for name in ("IMG_2", "IMG_1") if panel.figures.text().startswith("IMG_1") else ("IMG_1",):
        panel.next.click()
        wait(lambda name=name: panel.figures.text().startswith(name))
    notes["before the ruler"] = panel.figures.text()

    panel.modes[modes.RULER].click()
    for end in RULE_ENDS:
        click(end)
    before = counted(panel)
    panel.modes[modes.DELETE].click()
    shoot("stones")
    stone = next(panel.sieving.stones.getFeatures("photo = 'IMG_1' AND b_px > 60 AND cut = 0"))
    middle = stone.geometry().centroid().asPoint()
    click((middle.x(), -middle.y()))
    notes["stones"] = [before, counted(panel)]
    notes["corrected"] = panel.figures.text()

    panel.finish.click()
    results = run_dialog(panel, "finish")
    plots = QgsVectorLayer(results["PLOTS"]).getFeatures()
    notes["plots"] = [{name: plot[name] or None for name in ("stones", "pixel_mm", "d50")} for plot in plots]
    notes["layers"] = sorted(Path(one.source().partition("|")[0]).stem for one in project.mapLayers().values())
    shoot("end")
    utils.unloadPlugin("substrate_mapper")


start(walk)
