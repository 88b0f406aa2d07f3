"""From the ZIP to a first map in a QGIS that lacks the libraries, with no terminal."""

import os
import sys

import numpy
import pyplugin_installer
from desktop import FOLDER, iface, notes, shoot, start, through_dialog, wait
from osgeo import gdal
from qgis import utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QPushButton


def click(button):
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def walk():
    pyplugin_installer.instance().installFromZipFile(os.environ["WALK_ZIP"])
    menu = utils.plugins["substrate_mapper"].menu
    registry = QgsApplication.processingRegistry()
    notes["before"] = registry.algorithmById("substrate:mapsubstrate").canExecute()
    notice = next(item for item in iface.messageBar().items() if item.title() == "Substrate Mapper")
    click(notice.findChild(QPushButton))
    notes["offer"] = menu.installer.status.text() + menu.installer.details.toPlainText()
    shoot("offer", menu.installer)

    click(menu.installer.install)
    menu.installer.close()
    notes["after closing"] = [file for _, _, files in os.walk(menu.installer._folder) for file in files]
    iface.mainWindow().findChild(type(menu.label), "SubstrateMap").trigger()
    click(menu.installer.install)
    shoot("installing", menu.installer)
    wait(lambda: "Downloading" not in menu.installer.status.text(), 800)
    notes["outcome"] = menu.installer.status.text() + menu.installer.details.toPlainText()
    shoot("installed", menu.installer)
    menu.installer.close()
    notes["installed"] = os.listdir(sys.path[0])
    notes["own"] = [numpy.__file__, gdal.__file__]

    through_dialog("demodata", OUTPUT=FOLDER, SIZE=50)
    inputs = {"INPUT": FOLDER / "orthophoto.tif", "ANNOTATIONS": FOLDER / "annotations.gpkg"}
    notes["accuracy"] = through_dialog("mapsubstrate", **inputs, OUTPUT=FOLDER / "map.tif")["SPATIAL_ACCURACY"]
    shoot("map")


start(walk)
