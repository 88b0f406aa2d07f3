"""'Measure stones' in the toolbox, and its panel under a real mouse."""

import numpy as np
import pytest
import scenes
import sieving
from bare_window import BareWindow, wait
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsLineString,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsMapMouseEvent
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QPoint, Qt

from substrate_mapper import core
from substrate_mapper.gui.stones.panel import StonesPanel
from substrate_mapper.gui.stones.tool import Mode

CIRCLES = [(30 + 44 * (n % 8), 30 + 60 * (n // 8), 40) for n in range(16)]


def test_a_folder_gives_outlines_that_lie_on_its_sheet_and_plots_that_facies_take(run, tmp_path):
    for number, d50 in enumerate((25, 45)):
        sieving.write_photograph(tmp_path / "in" / f"{number}.jpg", sieving.bed(d50, 1, 256, 320)[0], 6, (7, 46))
    temporary = dict.fromkeys(("OUTPUT", "PLOTS", "SHEET", "REPORT"), "TEMPORARY_OUTPUT")
    results = run("measurestones", FOLDER=tmp_path / "in", PIXEL_SIZE=0.0015, **temporary)
    assert "can be metres off" in run.log
    stones = results["OUTPUT"]
    assert stones.featureCount() == results["COUNT"] > 100
    assert stones.renderer().type() == "RuleRenderer"
    sheet = QgsRasterLayer(results["SHEET"]).extent()
    assert stones.extent().toRectF().getCoords() == pytest.approx(sheet.toRectF().getCoords(), abs=8)
    sizes = [plot["d50"] for plot in results["PLOTS"].getFeatures()]

    stones.startEditing()
    stones.deleteFeatures([one.id() for one in stones.getFeatures() if one["plot"] == "1" and one["b_mm"] > sizes[1]])
    again = run("measurestones", INPUT=results["SHEET"], STONES=stones, **temporary)
    first, second = (plot["d50"] for plot in again["PLOTS"].getFeatures())
    assert (first, second < 0.8 * sizes[1], "SHEET" in again) == (pytest.approx(sizes[0], rel=2e-3), True, False)
    facies = run("faciesclusters", INPUT=results["PLOTS"], OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert [plot["d50"] for plot in facies.getFeatures()] == pytest.approx(sizes, rel=0.1)


@pytest.fixture
def panel(run, tmp_path):
    """On a photograph with no scale, and sixteen stones of 40 pixels."""
    path = sieving.write_photograph(tmp_path / "bar.jpg", np.full((240, 400, 3), 128, np.uint8))
    core.measure_stones(path, tmp_path / "stones.gpkg", stones=sieving.discs(CIRCLES))
    picture = QgsRasterLayer(str(path), "bar")
    assert picture.extent().toRectF().getCoords() == (0, -240, 400, 0)
    QgsProject.instance().addMapLayers([QgsVectorLayer(str(tmp_path / "stones.gpkg"), "stones"), picture])
    window = BareWindow()
    window.canvas.setDestinationCrs(QgsCoordinateReferenceSystem())
    made = StonesPanel(window)
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, made)
    window.show()
    window.look_at(picture)
    made.start()
    yield made
    made.remove()
    sip.delete(window)


def use(panel, mode, *strokes):
    """Each stroke is a list of pixels, from pressing the button to letting it go."""

    def event(kind, pixel):
        made = QgsMapMouseEvent(panel.tool.canvas(), kind, QPoint(0, 0), Qt.MouseButton.LeftButton)
        made.setMapPoint(QgsPointXY(pixel[0], -pixel[1]))
        return made

    panel.modes[mode].click()
    for stroke in strokes:
        panel.tool.canvasPressEvent(event(QEvent.Type.MouseButtonPress, stroke[0]))
        for pixel in stroke[1:]:
            panel.tool.canvasMoveEvent(event(QEvent.Type.MouseMove, pixel))
        panel.tool.canvasReleaseEvent(event(QEvent.Type.MouseButtonRelease, stroke[-1]))
    QgsApplication.processEvents()
    return panel.figures.text()


def test_each_correction_takes_one_click_or_stroke_and_the_figures_follow(panel, run, tmp_path):
    stones = panel.sieving.stones
    assert "16 stones. By area, D50 is 40 pixels" in use(panel, Mode.RULER)
    panel.length.setValue(150)
    assert "16 stones. By area, D50 is 20 mm" in use(panel, Mode.RULER, [(50, 200)], [(350, 200)])
    assert {row["b_mm"] for row in scenes.read_rows(tmp_path / "stones.gpkg")} == {20}

    assert "15 stones" in use(panel, Mode.DELETE, [(30, 30)])
    assert "14 stones" in use(panel, Mode.JOIN, [(74, 30), (118, 30)])
    assert "15 stones" in use(panel, Mode.SPLIT, [(162, 5), (162, 30), (162, 55)])
    assert "16 stones" in use(panel, Mode.ADD, [(100, 130), (200, 130), (200, 190), (100, 190)])
    assert "14 stones" in use(panel, Mode.DELETE, [(30, 90), (74, 90)])
    panel.undo.click()
    assert "16 stones" in use(panel, Mode.SPLIT, [(250, 30), (255, 30)])
    assert "right across" in panel.hint.text()

    panel.sieving.save()
    rows = scenes.read_rows(tmp_path / "stones.gpkg")
    assert len({row["stone_id"] for row in rows}) == 16
    joined, *halves, added = sorted(rows, key=lambda row: row["stone_id"])[-4:]
    assert (joined["a_mm"], joined["direction"], joined["note"]) == (pytest.approx(46, abs=3), 90, "mine")
    assert [half["b_mm"] for half in halves] == pytest.approx([10.55, 10.55], abs=0.1)
    assert (added["b_mm"], added["plot"]) == (pytest.approx(30 * 2 / 3**0.5, abs=0.01), "bar")

    inputs = {"INPUT": tmp_path / "bar.jpg", "STONES": stones, "RULERS": tmp_path / "bar_rulers.gpkg"}
    plots = run("measurestones", **inputs, OUTPUT="TEMPORARY_OUTPUT", PLOTS="TEMPORARY_OUTPUT")["PLOTS"]
    (plot,) = plots.getFeatures()
    assert f"D16 {plot['d16']:.0f} and D84 {plot['d84']:.0f}" in panel.figures.text()


def test_a_frame_replaces_the_ruler_unless_it_was_clicked_wrongly(panel, tmp_path):
    use(panel, Mode.RULER, [(50, 200)], [(250, 200)])
    assert "D50 is 200 mm" in use(panel, Mode.FRAME, [(5, 5)], [(235, 235)], [(235, 5)], [(5, 235)])
    assert "crosses itself" in panel.hint.text()
    panel.length.setValue(460)
    assert "10 stones. By area, D50 is 80 mm" in use(panel, Mode.FRAME, [(5, 5)], [(235, 5)], [(235, 235)], [(5, 235)])
    assert [row["length_mm"] for row in scenes.read_rows(tmp_path / "bar_rulers.gpkg")] == [460]


def test_the_figures_and_the_fields_follow_what_is_done_with_the_tools_of_qgis(panel, tmp_path):
    assert "D50 is 200 mm" in use(panel, Mode.RULER, [(50, 200)], [(250, 200)])
    (rulers,) = QgsProject.instance().mapLayersByName("Rulers")
    rulers.startEditing()
    rulers.changeAttributeValue(1, rulers.fields().lookupField("length_mm"), 100)
    stones = panel.sieving.stones
    stones.startEditing()
    stones.splitFeatures(QgsLineString([30, 30], [0, -60]), preserveCircular=False, topologicalEditing=False)
    wait(lambda: "17 stones. By area, D50 is 20 mm" in panel.figures.text())
    panel.sieving.save()
    rows = scenes.read_rows(tmp_path / "stones.gpkg")
    assert sorted(row["b_mm"] for row in rows) == pytest.approx([10.57] * 2 + [20] * 15, abs=0.02)
    assert len({row["stone_id"] for row in rows}) == 17


def test_the_panel_refuses_another_photographs_stones_and_outlives_its_layers(panel, tmp_path):
    other = sieving.write_photograph(tmp_path / "other.jpg", np.full((240, 400, 3), 128, np.uint8))
    panel.pictures.setLayer(QgsProject.instance().addMapLayer(QgsRasterLayer(str(other), "other")))
    QgsApplication.processEvents()
    assert "was not measured on 'other'" in panel.hint.text()
    assert not panel.modes[Mode.DELETE].isEnabled()
    QgsProject.instance().clear()
    assert use(panel, Mode.DELETE, [(30, 30)]) == ""
