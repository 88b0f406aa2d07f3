"""For scripts that drive the real desktop. They leave screenshots and a walk.json in the folder WALK_FOLDER."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import processing
from qgis import utils
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtTest import QTest

FOLDER = Path(os.environ["WALK_FOLDER"])
iface = utils.iface
project = QgsProject.instance()
notes = {}


def wait(until, seconds=int(os.environ.get("WALK_PATIENCE", "300"))):
    deadline = time.monotonic() + seconds
    while not until():
        assert time.monotonic() < deadline
        pause(30)


def pause(milliseconds):
    """Unlike `QTest.qWait`, this lets Python's other threads run meanwhile, as they do in QGIS's own loop."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def shoot(name, widget=None):
    QTest.qWait(300)
    wait(lambda: not iface.mapCanvas().isDrawing())
    iface.messageBar().clearWidgets()
    QTest.qWait(100)
    (widget or iface.mainWindow()).grab().save(str(FOLDER / f"{name}.png"))


def through_dialog(algorithm, **parameters):
    values = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    dialog = processing.createAlgorithmDialog(f"substrate:{algorithm}", values)
    dialog.resize(900, 720)
    dialog.show()
    shoot(f"dialog-{algorithm}", dialog)
    dialog.runAlgorithm()
    wait(dialog.wasExecuted)
    shoot(f"log-{algorithm}", dialog)
    results = dialog.results()
    dialog.close()
    return results


def start(walk, end=lambda: os._exit(0)):
    def note_error(*error):
        """One in a slot would otherwise open a dialog, and wait."""
        notes["error"] = "".join(traceback.format_exception(*error))
        leave()

    def leave():
        (FOLDER / "walk.json").write_text(json.dumps(notes))
        if "error" in notes:
            iface.mainWindow().grab().save(str(FOLDER / "error.png"))
            os._exit(0)
        end()

    def main():
        sys.excepthook = note_error
        try:
            walk()
        except Exception:
            notes["error"] = traceback.format_exc()
        leave()

    QTimer.singleShot(500, main)
