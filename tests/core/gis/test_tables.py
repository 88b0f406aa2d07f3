import csv

import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st

from substrate_mapper import core
from substrate_mapper.core.gis.tables.layer import new_layer
from substrate_mapper.core.gis.tables.spreadsheets import read_table
from substrate_mapper.core.gis.writing.csv_writer import write_csv
from substrate_mapper.core.running.progress import SILENT

PLAIN = "x,y,reference\n500001.5,5099998.25,Galet mouillé\n500012.5,5099997,Sable\n"
FORMS = {
    "utf-8": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": PLAIN.replace("\n", "\r").encode(),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ",").encode(),
    "declared separator": b"sep=;\n" + PLAIN.replace(",", ";").encode(),
    "grouped digits": "x;y;reference\n500.001,5;5 099 998,25;Galet mouillé\n500.012,5;5.099.997;Sable".encode(),
    "header spelling": PLAIN.replace("x,y,reference", ' X , "Y",Reference ').encode(),
    "empty rows": PLAIN.replace("\n", ",\n\n,,\n").encode(),
    "title": ("Reference\nSurvey of 2 May, upper reach\n\n" + PLAIN).encode(),
}


def content(path, words=()):
    layer = read_table(path, ["reference", "x", "y"], SILENT, words)
    return list(zip(layer.numbers("x", ""), layer.numbers("y", ""), layer.column("reference")))


EXPECTED = [(500001.5, 5099998.25, "Galet mouillé"), (500012.5, 5099997, "Sable")]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike(tmp_path, form):
    (tmp_path / "t.csv").write_bytes(FORMS[form])
    assert content(tmp_path / "t.csv") == EXPECTED


def test_a_workbook_with_a_title(tmp_path):
    rows = [(None, *line.split(",")) for line in PLAIN.splitlines()]
    assert content(scenes.write_layer(tmp_path / "t.xlsx", rows, ["Upper reach", "2 May", "sunny"], None)) == EXPECTED


def test_class_names_tell_the_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes(PLAIN.replace("Galet mouillé", "Песок").encode("cp1251"))
    assert content(tmp_path / "t.csv", ["песок"])[0][2] == "Песок"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x;y;reference\n1,234;2;a", "Row 2 has '1,234'"),
        ("x,y,reference\n1,2,a\n1,5,2,a", "Line 3.*more values"),
        ("x,y,reference,Reference\n1,2,a,b", "two columns called 'reference'"),
        ("1,2,a", "no header row"),
        ("", "no header row"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(core.SubstrateError, match=message):
        content(tmp_path / "t.csv")


@given(st.lists(st.from_regex(r"[=+@a-zé-][a-z(),;\"=-]{0,8}", fullmatch=True), min_size=1, max_size=4))
def test_names_stay_text_in_a_spreadsheet_and_come_back_whole(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("csv") / "t.csv"
    write_csv(new_layer({"class": names, "value": [-1.5] * len(names)}), path)
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert all(name[0] not in "=+-@" and value == "-1.5" for name, value in list(csv.reader(file))[1:])
    assert read_table(path, ["class", "value"], SILENT).column("class") == names


@pytest.mark.parametrize("columns", [("sample_id", "stratum", "stratum_size", "x", "y"), ("WKT",), ("X", "Y")])
def test_a_sample_labelled_in_a_spreadsheet_assesses_the_map(site, tmp_path, columns):
    rows = [
        {**row, "WKT": row["geometry"].ExportToWkt(), "X": row["x"], "Y": row["y"]}
        for row in scenes.read_rows(site.validation)
    ]
    lines = [";".join([*columns, "Reference"])]
    lines += [";".join([*(str(row[name]).replace(".", ",") for name in columns), row["reference"]]) for row in rows]
    (tmp_path / "s.csv").write_text("\n".join(lines), "utf-16")
    assert (
        core.accuracy(site.map, tmp_path / "s.csv").estimates.overall
        == core.accuracy(site.map, site.validation).estimates.overall
    )
