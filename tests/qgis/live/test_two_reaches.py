"""The menu, the dialogs and the panels, in a project with two reaches."""

import shutil
from types import SimpleNamespace

import pytest
import scenes
from bare_window import BareWindow, wait
from osgeo import gdal
from qgis import utils
from qgis.core import QgsApplication, QgsGeometry, QgsProject, QgsRasterLayer, QgsRectangle, QgsVectorLayer
from qgis.PyQt import sip

from substrate_mapper.algorithms.framework.layers.project_layers import MAP, ROLE
from substrate_mapper.gui.label_panel import LabelPanel
from substrate_mapper.gui.live.panel import LivePanel
from substrate_mapper.gui.quick_layout import open_layout

FAR = 5000  # metres


def reach(site, folder, east):
    folder.mkdir()
    layers = {}
    for name, source in (("photo", site.photo), ("map", site.map)):
        copy = gdal.Translate(str(folder / f"{name}.tif"), str(source))
        west, *rest = copy.GetGeoTransform()
        copy.SetGeoTransform([west + east, *rest])
        del copy
        if name == "map":
            shutil.copy(source.with_suffix(".qml"), folder / "map.qml")
        layers[name] = QgsRasterLayer(str(folder / f"{name}.tif"), f"{folder.name} {name}")
    for name, field in (("drawn", "substrate"), ("sample", "reference")):
        rows = [(scenes.box(east + 2 + 10 * n, 2, east + 6 + 10 * n, 6), one) for n, one in enumerate(scenes.CLASSES)]
        layers[name] = QgsVectorLayer(str(scenes.write_layer(folder / f"{name}.gpkg", rows, [field])), name)
    for layer in layers.values():
        QgsProject.instance().layerTreeRoot().insertLayer(0, QgsProject.instance().addMapLayer(layer, False))
    return SimpleNamespace(**layers)


def tick(layer, ticked):
    QgsProject.instance().layerTreeRoot().findLayer(layer).setItemVisibilityChecked(ticked)


@pytest.fixture
def river(run, site, tmp_path):
    """The reach on the screen lies lower in the list of layers."""
    window = BareWindow()
    here = reach(site, tmp_path / "here", 0)
    far = reach(site, tmp_path / "far", FAR)
    window.look_at(here.photo)
    yield window, here, far
    sip.delete(window)  # or Python might collect it on a working thread of a later test


@pytest.fixture
def panel(river):
    made = LivePanel(river[0])
    yield made
    made.remove()


def choose(panel, photo):
    panel.choices.photo.setLayer(photo)
    panel.choices.photo.activated.emit(panel.choices.photo.currentIndex())
    wait(lambda: panel.painting)


def paint_two_classes(panel):
    for name, left in (("Dry sand", 5), ("Wet sand", 23)):
        for top in (6, 12):
            panel.painting.paint(panel.ground, QgsGeometry.fromRect(QgsRectangle(left, top, left + 3, top + 3)), name)


def test_every_dialog_opens_with_the_reach_on_the_screen(river, monkeypatch):
    window, here, _ = river
    monkeypatch.setattr(utils, "iface", window)
    wanted = {"Orthophoto": here.photo, "Substrate map": here.map, "Block map": here.map, "Annotations": here.drawn}
    wanted.update({"Labelled sample": here.sample, "Substrate map or grain sizes": here.map})
    algorithms = QgsApplication.processingRegistry().providerById("substrate").algorithms()
    checked = 0
    for algorithm in (one for one in algorithms if hasattr(one, "likely_inputs")):
        likely = algorithm.likely_inputs(QgsProject.instance())
        for one in algorithm.parameterDefinitions():
            needed = one.description() in wanted and not one.isDestination() and not one.checkValueIsAcceptable(None)
            if needed or likely.get(one.name()):
                assert likely.get(one.name()) is wanted[one.description()], (algorithm.id(), one.name())
                checked += 1
    assert checked > 15


@pytest.mark.parametrize("far_ticked", [True, False])
def test_print_layout_prints_no_map_that_is_not_on_the_screen(river, far_ticked):
    window, here, far = river
    tick(here.map, False)
    tick(far.map, far_ticked)
    open_layout(window)
    assert not QgsProject.instance().layoutManager().layouts()
    assert "No substrate map is on the screen" in window.messages()[0]


def test_labelling_starts_on_the_sample_on_the_screen(river):
    window, here, far = river
    window.active = far.sample
    labels = LabelPanel(window)
    labels.start()
    assert labels.labelling.layer is here.sample
    labels.start(far.sample)
    assert labels.labelling.layer is far.sample
    labels.stop()
    assert QgsProject.instance().layerTreeRoot().findLayer(here.map).isVisible()


def test_nothing_of_one_reach_stays_in_the_panel_for_the_next(river, panel):
    window, here, far = river
    window.active = far.photo
    far.map.setCustomProperty(ROLE, MAP)
    panel.start()
    wait(lambda: panel.painting)
    assert panel.painting.photo is here.photo
    paint_two_classes(panel)
    panel.tools.tool.drawn.emit(QgsGeometry.fromRect(QgsRectangle(1, 1, 4, 4)))
    assert QgsProject.instance().layerTreeRoot().findLayer(far.map).isVisible()
    panel.finishing.finish.click()
    wait(lambda: panel.finishing.task is None)
    panel.tools.overrule.setChecked(True)
    assert panel.tools.hide_map.isChecked()
    assert panel.finishing.validate.isVisibleTo(panel)
    first = panel.finishing.map_id

    def is_clean():
        switches = panel.tools.hide_map.isChecked() or panel.tools.overrule.isChecked()
        return not (switches or panel.finishing.validate.isVisibleTo(panel) or panel.finishing.map_id)

    window.look_at(far.photo)
    panel.start()
    wait(lambda: panel.painting)
    assert (panel.painting.photo, is_clean(), panel.finishing.status.text()) == (far.photo, True, "")
    choose(panel, here.photo)
    assert panel.finishing.map_id == first
    panel.finishing.finish.click()
    choose(panel, far.photo)
    wait(lambda: panel.finishing.task is None)
    assert is_clean()
    assert "photo_substrate_2.tif" in panel.finishing.status.text()


def test_the_panel_shows_each_warning_once(river, panel, tmp_path):
    pixels = scenes.scene()
    pixels[:, :, :60] = 0
    photo = QgsProject.instance().addMapLayer(QgsRasterLayer(str(scenes.write_raster(tmp_path / "f.tif", pixels)), "f"))

    def about(words):
        return [one for one in panel.notices.text.toPlainText().split("\n\n") if words in one]

    for _ in ("measured", "from the cache"):
        choose(panel, photo)
        wait(lambda: about("taken as fill"))
    paint_two_classes(panel)
    panel.painting.correct(panel.ground, QgsGeometry.fromRect(QgsRectangle(9.1, 9.1, 9.3, 9.3)), "Dry sand")
    wait(lambda: about("change nothing"))
    panel.finishing.finish.click()
    wait(lambda: panel.finishing.task is None)
    assert panel.notices.isVisibleTo(panel)
    assert len(about("taken as fill")) == len(about("change nothing")) == 1
    choose(panel, river[1].photo)
    assert not about("taken as fill")


def test_a_small_correction_outlasts_a_large_one_that_is_painted_over_it(river, panel):
    choose(panel, river[1].photo)
    paint_two_classes(panel)
    for name, edges in (("Wood", (14, 4, 17, 7)), ("Bar", (11, 1, 21, 11))):
        panel.painting.correct(panel.ground, QgsGeometry.fromRect(QgsRectangle(*edges)), name)
    wait(lambda: panel.overlay.picture and "Bar" in panel.overlay.picture.classes)
    picture = panel.overlay.picture
    assert [picture.codes.count(picture.classes.index(name) + 1) for name in ("Wood", "Bar")] == [9, 91]
