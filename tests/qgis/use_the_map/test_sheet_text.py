"""What is typed is printed, all of it, and a sheet that would be wrong is not made."""

import html
import itertools
import re
import subprocess

import numpy as np
import pytest
import scenes
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingException,
    QgsProject,
)

MILLIMETRES = 25.4 / 72
LONG_TITLE = "Lower Marguerite River salmon habitat restoration, second phase: sediments below Glass Pool " * 3


def striped(path, names, length=80, cell=1, **more):
    codes = np.tile(np.arange(length) % len(names) + 1, (20, 1)).astype("u1")
    transform = more.pop("transform", (scenes.WEST, cell, 0, scenes.NORTH, 0, -cell))
    return scenes.write_raster(path, codes, transform, names=["", *names], no_data=0, **more)


def words_of(pdf):
    """Those of the first page, each with its box in millimetres."""
    text = subprocess.run(["pdftotext", "-l", "1", "-bbox", pdf, "-"], capture_output=True, check=True).stdout.decode()
    found = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', text)
    return [(html.unescape(word), np.array(box, float) * MILLIMETRES) for *box, word in found]


def test_text_stays_text(run, tmp_path):
    names = ["Sand|fine silt", "Gravel [% 1+1 %]", "<b>Cobble</b> &amp; [%", "Boulder %] 'x' \\n"]
    title = "<i>Reach</i> [% 1+1 %] [%[% 'a' %]%] $CURRENT_DATE a|b {0}"
    run("printlayout", INPUT=striped(tmp_path / "m.tif", names), TITLE=title, OUTPUT=tmp_path / "s.pdf")
    printed = "".join(word for word, _ in words_of(tmp_path / "s.pdf"))
    assert [text for text in (title, *names) if text.replace(" ", "") not in printed] == []


@pytest.mark.parametrize(
    ("name", "cell"),
    [("Sand", 1), ("Wet coarse gravel with cobbles and sparse vegetation", 1), ("Wet coarse gravel with cobbles", 12)],
    ids=["short", "long", "atlas"],
)
def test_a_long_title_and_forty_classes_fit(run, tmp_path, name, cell):
    names = [f"{name} K{number}" for number in range(40)]
    raster = striped(tmp_path / "m.tif", names, cell=cell)
    line = f"LINESTRING({scenes.WEST} {scenes.NORTH - 10 * cell}, {scenes.WEST + 80 * cell} {scenes.NORTH - 10 * cell})"
    centreline = scenes.write_layer(tmp_path / "line.gpkg", [(line, "a")])
    results = run("printlayout", INPUT=raster, CENTRELINE=centreline, TITLE=LONG_TITLE, OUTPUT=tmp_path / "s.pdf")
    assert results["SHEETS"] == (1 if cell == 1 else 2)
    words = words_of(tmp_path / "s.pdf")
    assert [word for word, box in words if box[3] < 21.5] == LONG_TITLE.split()
    layout = QgsProject.instance().layoutManager().layoutByName(results["LAYOUT"])
    frame, accuracy = (layout.itemById(item).sceneBoundingRect() for item in ("map", "accuracy"))
    classes = np.array([box for word, box in words if re.fullmatch(r"K\d+:", word)])
    assert len(classes) == 40
    assert frame.right() < classes[:, 0].min() < classes[:, 2].max() < 290
    assert classes[:, 3].max() < accuracy.top() < (115 if cell > 1 else 155)
    assert (classes[:, 3] - classes[:, 1]).min() > 5 * MILLIMETRES
    assert max(box[2] for _, box in words) < 290
    for (word, one), (other_word, other) in itertools.combinations(words, 2):
        assert (np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])).min() < 0.5, (word, other_word)


@pytest.mark.parametrize("suffix", [".tif", ".jpg", ".vrt"])
def test_a_picture_that_cannot_be_read_is_an_error_and_leaves_nothing_behind(run, site, tmp_path, suffix):
    photo = tmp_path / ("photo.jpg" if suffix == ".jpg" else "photo.tif")
    gdal.Translate(str(photo), str(site.photo))
    if suffix == ".vrt":
        gdal.BuildVRT(str(photo.with_suffix(suffix)), [str(photo)])
        photo.unlink()
    else:
        photo.write_bytes(photo.read_bytes()[: photo.stat().st_size // 2])
    with pytest.raises(QgsProcessingException, match=r"cannot be read|missing"):
        run("printlayout", INPUT=site.map, ORTHOPHOTO=photo.with_suffix(suffix), OUTPUT=tmp_path / "s.pdf")
    assert not (tmp_path / "s.pdf").exists()
    assert QgsProject.instance().mapLayers() == {}


def test_a_pdf_that_has_lost_bytes_is_not_whole(run, site, tmp_path):
    from substrate_mapper.algorithms.printing.pdf import is_whole

    pdf = tmp_path / "s.pdf"
    run("printlayout", INPUT=site.map, OUTPUT=pdf)
    whole = pdf.read_bytes()
    for damaged in (b"", whole[:-9], whole[:1000] + whole[1500:]):
        pdf.write_bytes(damaged)
        assert not is_whole(pdf)


def test_hundreds_of_short_sheets_are_refused(run, tmp_path):
    reach = striped(tmp_path / "m.tif", ["Sand", "Gravel"], 1500, 2)
    with pytest.raises(QgsProcessingException, match=r"Sheets of 10 m would make \d\d\d sheets"):
        run("printlayout", INPUT=reach, SHEET_LENGTH=10)


def test_sheets_are_planned_by_the_projects_datum_transformation(run, tmp_path):
    raster = striped(tmp_path / "m.tif", ["Sand"], transform=(9, 1e-5, 0, 46, 0, -1e-5), crs="EPSG:4230")
    project = QgsProject.instance()
    shifted = QgsCoordinateTransformContext()
    steps = "+step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=utm +zone=32 +step +proj=affine +xoff=1000"
    shifted.addCoordinateOperation(
        *map(QgsCoordinateReferenceSystem, ("EPSG:4230", "EPSG:32632")), f"+proj=pipeline {steps}"
    )
    project.setTransformContext(shifted)
    layout = project.layoutManager().layoutByName(run("printlayout", INPUT=raster)["LAYOUT"])
    # The map is 62 m wide, and begins on the zone's middle meridian.
    assert layout.itemById("map").extent().center().x() == pytest.approx(501_031, abs=1)
