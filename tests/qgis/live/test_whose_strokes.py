import shutil

import pytest
import scenes
from qgis.core import QgsGeometry, QgsProject, QgsRasterLayer

from substrate_mapper.gui.live.photo_layers import ANNOTATIONS, new_painted_layer, painted_layer
from substrate_mapper.gui.live.stroke_files import claim, is_guess


@pytest.fixture
def start_afresh(run, tmp_path):
    """A new project in the same folder, which knows nothing of the last."""

    def start():
        QgsProject.instance().clear()
        QgsProject.instance().setFileName(str(tmp_path / "project" / "river.qgz"))

    (tmp_path / "project").mkdir()
    start()
    return start


def flight(path, seed):
    path.parent.mkdir(exist_ok=True)
    scenes.write_raster(path.with_name("new.tif"), scenes.scene(seed)[:, :200, :200]).rename(path)
    return path


def zipped(folder, seed):
    flight(folder / "ortho.tif", seed)
    return f"/vsizip/{shutil.make_archive(str(folder), 'zip', folder)}/ortho.tif"


def opened(source, name="ortho"):
    photo = QgsProject.instance().addMapLayer(QgsRasterLayer(str(source), name))
    return photo, painted_layer(photo, ANNOTATIONS) or new_painted_layer(photo, ANNOTATIONS)


def paint(source, name):
    photo, strokes = opened(source)
    strokes.paint(QgsGeometry.fromWkt(scenes.box(0, 0, 2, 2)), name)
    claim(strokes.layer, photo)
    return photo


def found(source, name="ortho"):
    return opened(source, name)[1].painted_classes()


@pytest.mark.parametrize("kind", ["zip", "extension"])
@pytest.mark.parametrize("one_project", [True, False])
def test_flights_of_one_name_keep_their_own_strokes(start_afresh, tmp_path, kind, one_project):
    if kind == "zip":
        june = zipped(tmp_path / "june", 0)
        september = zipped(tmp_path / "september", 1)
    else:
        june = flight(tmp_path / "ortho.tif", 0)
        september = flight(tmp_path / "ortho.tiff", 1)
    paint(june, "Sand")
    if not one_project:
        start_afresh()
    paint(september, "Gravel")
    start_afresh()
    assert (found(september, "renamed"), found(june)) == (["Gravel"], ["Sand"])


def test_strokes_follow_an_orthophoto_that_is_copied_moved_or_renamed(start_afresh, tmp_path):
    paint(flight(tmp_path / "a" / "ortho.tif", 0), "Sand")
    paint(zipped(tmp_path / "z", 1), "Gravel")
    start_afresh()
    shutil.copytree(tmp_path / "a", tmp_path / "copy")
    renamed = (tmp_path / "a" / "ortho.tif").rename(tmp_path / "a" / "june.tif")
    moved = (tmp_path / "z.zip").rename(tmp_path / "a" / "all.zip")
    assert found(tmp_path / "copy" / "ortho.tif") == found(renamed) == ["Sand"]
    assert found(f"/vsizip/{moved}/ortho.tif") == ["Gravel"]


def test_a_layer_that_is_pointed_at_another_flight_leaves_its_strokes(start_afresh, tmp_path):
    photo = paint(flight(tmp_path / "june" / "ortho.tif", 0), "Sand")
    photo.setDataSource(str(flight(tmp_path / "september" / "ortho.tif", 1)), "ortho", "gdal")
    assert painted_layer(photo, ANNOTATIONS) is None


def test_strokes_that_name_no_orthophoto_are_found_and_belong_to_the_first_that_adds_one(start_afresh, tmp_path):
    for folder in (tmp_path, tmp_path / "project"):
        scenes.write_layer(folder / "ortho_annotations.gpkg", [(scenes.box(2, 2, 4, 4), folder.name)])
    photo, strokes = opened(flight(tmp_path / "ortho.tif", 2))
    assert (strokes.painted_classes(), is_guess(strokes.layer, photo)) == ([tmp_path.name], False)
    june = zipped(tmp_path / "june", 0)
    september = zipped(tmp_path / "september", 1)
    photo, strokes = opened(june)
    assert (strokes.painted_classes(), is_guess(strokes.layer, photo)) == (["project"], True)
    paint(june, "Sand")
    start_afresh()
    assert (found(september), found(june)) == ([], ["project", "Sand"])


def test_strokes_on_a_read_only_share_are_copied_once(start_afresh, tmp_path, monkeypatch):
    source = flight(tmp_path / "share" / "ortho.tif", 0)
    scenes.write_layer(source.with_name("ortho_annotations.gpkg"), [(scenes.box(2, 2, 4, 4), "Gravel")])
    before = source.with_name("ortho_annotations.gpkg").read_bytes()
    # Root may write anywhere, whatever a folder's mode.
    monkeypatch.setattr("os.access", lambda path, *_, **__: not str(path).startswith(str(source.parent)))
    paint(source, "Sand")
    start_afresh()
    assert found(source) == ["Gravel", "Sand"]
    assert source.with_name("ortho_annotations.gpkg").read_bytes() == before
