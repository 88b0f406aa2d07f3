import lidar
import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from lidar import write_table
from scipy import stats
from sklearn.metrics import adjusted_rand_score, calinski_harabasz_score

from substrate_mapper import core
from substrate_mapper.core.gis.tables.spreadsheets import read_table
from substrate_mapper.core.running.progress import SILENT
from substrate_mapper.core.terrain import clustering
from substrate_mapper.core.terrain.pebbles import read_counts

PEBBLES = core.PebbleSettings("plot", "size_mm")


def counts_of(folder, header, rows, *fields, **options):
    table = read_table(write_table(folder / "p.csv", header, rows), ["plot"], SILENT)
    return read_counts(table, core.PebbleSettings("plot", *fields, **options), SILENT)


def test_the_papers_six_facies_are_recovered(tmp_path):
    rows, truth = lidar.table_2_rows(100)
    pebbles = write_table(tmp_path / "p.csv", ("plot", "size_mm"), rows)
    found = core.facies_clusters(pebbles, tmp_path / "o.csv", report=tmp_path / "r.html", reading=PEBBLES).facies
    assert found.suggested == 6
    assert adjusted_rand_score(truth, found.labels) > 0.9
    assert 100 * clustering.cluster_means(found.shares, found.labels) == pytest.approx(lidar.TABLE_2, abs=4)
    assert found.names[:3] == ("Sand and fine gravel", "Gravel with sand and fine gravel", "Equal mix")
    assert (tmp_path / "r.html").read_text("utf-8").count("<img") == 3


def test_every_layout_of_a_count_gives_the_same_distribution(tmp_path):
    wide = ("plot", "Fines (<8)", "8-16", "16-32", ">32")
    long = ("plot", "size", "n")
    tallies = (10, 30, 40, 20)
    cm = core.SizeUnit.CENTIMETRES
    lower = core.SizeMeaning.LOWER_LIMIT
    for counts in (
        counts_of(tmp_path, wide, [("a", *tallies)], unit=0),
        counts_of(tmp_path, ("plot", "0.8 cm", "1.6 cm", "3.2 cm", "6.4 cm"), [("a", *tallies)]),
        counts_of(tmp_path, long, zip("aaaa", (0.8, 1.6, 3.2, 6.4), tallies), "size", "n", unit=cm),
        counts_of(
            tmp_path, long[:2], [("a", s) for s in np.repeat((4, 8, 16, 32), tallies)], "size", unit=0, meaning=lower
        ),
    ):
        assert counts[0].shares((8, 32)) == pytest.approx([0.1, 0.7, 0.2])
        assert counts[0].percentiles() == pytest.approx([8 * 2**0.2, 16 * 2**0.25, 32 * 2**0.2])
    (measured,) = counts_of(tmp_path, ("plot", "b (cm)"), [("a", size) for size in (1, 2, 6.4, 9)], "b (cm)")
    assert measured.percentiles() == pytest.approx(np.percentile((10, 20, 64, 90), (16, 50, 84)))
    assert measured.shares((64,)) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (("plot", "size", "n"), [("a", 8, 5)], "unit .* is unknown"),
        (("plot", "size_mm", "n"), [("a", "8 cm", 5)], "millimetres and in centimetres"),
        (("plot", "size_cm", "n"), [("a", 120, 50)], "Check the unit"),
        (("plot", "size_mm", "n"), [("a", 8, 5), ("b", 8, 0), ("c", "", 3)], "b, c have no pebbles"),
        (("plot", "size_mm", "n"), [("a", 8, 5), ("a", 16, -1)], r"Rows 3 \(plot a\) have a negative count"),
        (("plot", "size_mm", "n"), [("a", 8, 5), ("Total", 8, 5)], "row of totals"),
        (("plot", "size_mm", "n"), [("a", 8, 50), ("a", 9999, 1)], "codes such as 9999"),
        (("plot", "size_mm", "n"), [("a", -3, 5)], r"Row 2 \(plot a\) has the size '-3'"),
        (("plot", "size_mm", "n"), [("a", 8, 5), ("", 16, 5)], "Rows 3 have no plot"),
    ],
)
def test_bad_counts_are_refused(tmp_path, header, rows, message):
    with pytest.raises(core.SubstrateError, match=message):
        counts_of(tmp_path, header, rows, *header[1:])


def test_likely_misreadings_are_said(tmp_path, log):
    with pytest.raises(core.SubstrateError, match="per cent finer"):
        counts_of(tmp_path, ("plot", "2", "8", "64"), [("a", 10, 45, 100)], unit=0)
    for fields, rows, words in (
        (("size_mm",), [("a", size) for size in (22.6, 45, 64, 90)], "gravelometer"),
        (("size_mm", "n"), [("a", ".2e1", 10), ("a", 64, 40)], "from 2 to 64 mm"),
    ):
        table = read_table(write_table(tmp_path / "p.csv", ("plot", *fields), rows), ["plot"], SILENT)
        read_counts(table, core.PebbleSettings("plot", *fields), log)
        assert words in log.warned


def test_anova_and_tukey_are_scipys():
    labels = np.repeat([0, 1, 2], (4, 7, 5))
    values = np.random.default_rng(0).normal(labels, 1)
    found = clustering.difference(values, labels)
    groups = [values[labels == n] for n in range(3)]
    assert found[:2] == pytest.approx(tuple(stats.f_oneway(*groups)))
    assert list(found.pairs.values()) == pytest.approx(stats.tukey_hsd(*groups).pvalue[np.triu_indices(3, 1)])


@given(st.integers(0, 999), st.integers(2, 4))
def test_stability_follows_its_definitions_plot_by_plot(seed, count):
    values = np.random.default_rng(seed).random((12, 3))
    full = clustering.cut(clustering.ward(values), count)
    measures = []
    for column in range(3):
        other = clustering.cut(clustering.ward(np.delete(values, column, 1)), count)
        for plot in range(12):
            a = full == full[plot]
            b = other == other[plot]
            gaps = np.linalg.norm(values[a][:, None] - values[b], axis=2)
            moved = np.linalg.norm(values[a].mean(0) - values[b].mean(0))
            measures.append((1 - (a & b).sum() / a.sum(), gaps.mean(), moved, values[b, column].var()))
    measures = np.reshape(measures, (3, 12, 4)).mean(axis=1)
    measures[:, 3] = np.sqrt(measures[:, 3] * 12 / (12 - count))
    (found,) = clustering.stability(values, range(count, count + 1), SILENT)
    assert found[1:] == pytest.approx((*measures.mean(axis=0), calinski_harabasz_score(values, full)))


def test_located_plots_and_sand_train_a_map_whose_shares_are_the_tables(site, tmp_path):
    rows = [
        (f"{band}-{y}", scenes.WEST + 10 * band + 5, scenes.NORTH - y, size + y)
        for band, sizes in ((1, (70, 90, 120, 30)), (2, (8, 9, 30, 35)))
        for y in (3, 9, 12)
        for size in sizes
    ]
    pebbles = write_table(tmp_path / "p.csv", ("plot", "x", "y", "size_mm"), rows)
    sand = scenes.write_layer(tmp_path / "s.gpkg", scenes.polygons()[:3])
    options = {
        "sand": sand,
        "table": tmp_path / "t.csv",
        "settings": core.FaciesSettings(2, names=("Fine", "Coarse"), plot_size=2),
    }
    with pytest.raises(core.SubstrateError, match="Choose it in CRS"):
        core.facies_clusters(pebbles, reading=PEBBLES, **options)
    reading = core.PebbleSettings("plot", "size_mm", crs=scenes.CRS)
    core.facies_clusters(pebbles, tmp_path / "o.gpkg", reading=reading, **options)
    assert [round(row["geometry"].GetArea(), 3) for row in scenes.read_rows(tmp_path / "o.gpkg")] == [4] * 6 + [12] * 3
    training = {"blocks": scenes.PUBLISHED, "training": scenes.QUICK}
    core.map_substrate(site.photo, tmp_path / "o.gpkg", "substrate", tmp_path / "m.tif", **training)
    core.facies_shares(tmp_path / "m.tif", tmp_path / "t.csv", tmp_path / "shares.tif")
    shares = scenes.read_raster(tmp_path / "shares.tif")[:, 6, 5::10].T
    assert shares.tolist() == [[1, 0, 0, 0], [0, 0, 0.25, 0.75], [0, 0.5, 0.5, 0]]
    with pytest.raises(core.SubstrateError, match="none of the map's classes"):
        core.facies_shares(site.map, tmp_path / "t.csv", tmp_path / "shares.tif")


def test_the_real_counts_cluster():
    path = scenes.shared("data/pebble-counts/pebble_count.csv")
    reading = core.PebbleSettings("site", "intermediate_axis", unit=core.SizeUnit.CENTIMETRES)
    found = core.facies_clusters(path, reading=reading)
    assert (len(found.plots), sum(found.plots.columns["pebbles"])) == (28, 2720)
    assert found.table.columns["d50"] == sorted(found.table.columns["d50"])
