import csv
import shutil

import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from scenes import CLASSES, NORTH, WEST, point, write_layer, write_raster
from scipy.stats import binomtest

from substrate_mapper import core
from substrate_mapper.core.assessment.estimators import StratifiedSample, estimate

METRE = (WEST, 1, 0, NORTH, 0, -1)


def published(name):
    with scenes.shared(f"data/accuracy/{name}").open() as file:
        return list(csv.DictReader(file))


def test_olofsson_2014_from_a_map_and_points(tmp_path, log):
    table = published("olofsson2014_table8.csv")
    names = [row["map"] for row in table]
    codes = np.repeat(np.arange(1, 5, dtype="u1"), [int(row["pixels_30m"]) for row in table]).reshape(2000, 5000)
    path = write_raster(tmp_path / "m.tif", codes, (WEST - 75_000, 30, 0, NORTH, 0, -30), no_data=0, names=["", *names])
    rows = []
    for code, row in enumerate(table, 1):
        labels = [name for name in names for _ in range(int(row[name]))]
        top = np.argmax(codes[:, 0] == code)
        rows += [(point(30 * n + 15 - 75_000, 30 * top + 15), label) for n, label in enumerate(labels)]
    result = core.accuracy(path, write_layer(tmp_path / "s.gpkg", rows, ["reference"]), feedback=log)

    def with_margins(estimates):
        return np.array([(one.value, 1.96 * one.se) for one in estimates])

    found = result.estimates
    assert "taken as stratified by this map's classes" in log.warned
    # The paper leaves out the finite population correction, which is under 0.03% here.
    assert (found.overall.value, found.overall.se) == pytest.approx((0.946512, 0.009430), abs=1e-6)
    areas = [(21_158, 6_158), (11_686, 3_756), (285_770, 15_510), (581_386, 16_282)]
    np.testing.assert_allclose(with_margins(result.areas), areas, 3e-4)
    users = [(0.8800, 0.0740), (0.7333, 0.1008), (0.9273, 0.0397), (0.9631, 0.0205)]
    np.testing.assert_allclose(with_margins(found.users), users, atol=1e-4)
    producers = [(0.7487, 0.2133), (0.8472, 0.2544), (0.9345, 0.0343), (0.9616, 0.0184)]
    np.testing.assert_allclose(with_margins(found.producers), producers, atol=1e-4)


def test_stehman_2014_from_a_map_and_points(tmp_path):
    units = published("stehman2014_units.csv")
    codes = np.array([["_ABCD".index(unit["map"]) for unit in units]], "u1")
    path = write_raster(tmp_path / "m.tif", codes, METRE, no_data=0, names=["", *"ABCD"])
    rows = [(point(n + 0.5, 0.5), u["stratum"], int(u["stratum_pixels"]), u["reference"]) for n, u in enumerate(units)]
    found = core.accuracy(
        path, write_layer(tmp_path / "s.gpkg", rows, ["stratum", "stratum_size", "reference"])
    ).estimates
    figures = [found.overall, found.shares[0], found.shares[2], found.users[1], found.producers[1]]
    expected = [(0.63, 0.0846422), (0.35, 0.0822478), (0.2, 0.0642798), (0.5744681, 0.1247822), (0.7941176, 0.1165479)]
    np.testing.assert_allclose([(one.value, one.se) for one in figures], expected, atol=1e-7)


@given(st.integers(2, 60), st.floats(0, 1))
def test_one_stratum_gives_clopper_and_pearsons_interval(size, share):
    right = round(size * share)
    sample = StratifiedSample(np.zeros(size, int), [1e12])
    overall = estimate(sample, np.zeros(size, int), (np.arange(size) >= right).astype(int), 2).overall
    assert (overall.low, overall.high) == pytest.approx(tuple(binomtest(right, size).proportion_ci()), abs=1e-7)


@given(st.integers(0, 999))
def test_estimates_are_consistent_with_each_other(seed):
    random = np.random.default_rng(seed)
    strata = np.concatenate([np.arange(3), random.integers(0, 3, 25)])
    mapped, true = random.integers(0, 3, (2, 28))
    found = estimate(StratifiedSample(strata, random.integers(30, 9000, 3)), mapped, true, 3)
    matrix = np.array([[cell.value for cell in row] for row in found.matrix])
    assert matrix.sum() == pytest.approx(1)
    assert np.trace(matrix) == pytest.approx(found.overall.value)
    assert [share.value for share in found.shares] == pytest.approx(matrix.sum(axis=0))
    assert [f1.value for f1 in found.f1] == pytest.approx(
        2 * np.diag(matrix) / (matrix.sum(axis=0) + matrix.sum(axis=1))
    )
    assert all(0 <= one.low <= one.value <= one.high <= 1 + 1e-12 for one in [found.overall, *found.f1, *found.shares])


def test_standard_errors_and_intervals_hold_in_repeated_samples():
    random = np.random.default_rng(0)
    sizes = [6000, 2500, 500]
    counts = [90, 40, 20]
    strata = np.repeat(np.arange(3), sizes)
    true = np.where(random.random(9000) < 0.8, strata, random.integers(0, 3, 9000))
    mapped = np.where(random.random(9000) < 0.5, strata, true)  # a retrained map
    members = [np.flatnonzero(strata == n) for n in range(3)]

    def figures(units):
        found = estimate(StratifiedSample(strata[units], sizes), mapped[units], true[units], 3)
        return [
            (e.value, e.se, e.low, e.high) for e in (found.overall, found.f1[1], found.producers[1], found.shares[2])
        ]

    census = np.array(figures(np.arange(9000)))
    assert census[0, 0] == pytest.approx((mapped == true).mean())
    assert np.array_equal(census[:, 2], census[:, 3])
    draws = np.array(
        [figures(np.concatenate([random.choice(m, n, False) for m, n in zip(members, counts)])) for _ in range(300)]
    )
    np.testing.assert_allclose(np.sqrt((draws[..., 1] ** 2).mean(axis=0)), draws[..., 0].std(axis=0), 0.12)
    assert (((draws[..., 2] <= census[:, 0]) & (census[:, 0] <= draws[..., 3])).mean(axis=0) >= 0.93).all()


def relabelled(site, folder, label):
    path = shutil.copy(site.validation, folder)
    scenes.fill_in(path, "reference", label)
    return path


def test_a_perfect_map_keeps_an_interval_and_writes_its_figures(site, tmp_path):
    result = core.accuracy(site.map, site.validation, report=tmp_path / "r.html", table=tmp_path / "t.csv")
    overall = result.estimates.overall
    assert (overall.value, overall.se, overall.high) == (1, 0, 1)
    assert 0.9 < overall.low < 0.96
    assert result.warnings == []
    with (tmp_path / "t.csv").open() as file:
        areas = {row["class"]: float(row["estimate"]) for row in csv.DictReader(file) if row["measure"] == "area_ha"}
    assert areas == pytest.approx(dict(zip(CLASSES, (0.021, 0.021, 0.0231))))
    assert "right on 100.0% of its area" in (tmp_path / "r.html").read_text("utf-8")


def test_one_sample_assesses_a_retrained_map_with_other_codes_and_cells(site, tmp_path):
    codes = np.array([0, 3, 2, 1], "u1")[scenes.true_codes()].repeat(2, axis=0).repeat(2, axis=1)
    codes[:, :20] = 2
    other = write_raster(
        tmp_path / "m.tif", codes, (WEST, 0.5, 0, NORTH, 0, -0.5), no_data=0, names=["", *CLASSES[::-1]]
    )
    result = core.accuracy(other, site.validation)
    assert result.estimates.overall.value == pytest.approx(441 / 651)
    assert dict(zip(result.classes, (area.value for area in result.areas)))["Dry sand"] == pytest.approx(0.021)
    assert "'Dry sand' are absent from the map" in result.warnings[0]


@pytest.mark.parametrize(
    "spell", [str.upper, lambda name: name.replace(" ", "_") + " ", lambda n: f"{CLASSES.index(n) + 1}.0"]
)
def test_labels_may_be_any_spelling_or_a_code(site, tmp_path, spell):
    sample = relabelled(
        site, tmp_path, lambda row: spell(row["reference"]) if row["sample_id"] % 2 else row["reference"]
    )
    result = core.accuracy(site.map, sample)
    assert (result.classes, result.estimates.overall.value) == (CLASSES, 1)


def test_gaps_in_the_labels_are_all_reported(site, tmp_path):
    kept = []

    def label(row):
        if row["reference"] == "Dry cobble":
            kept.append(row["sample_id"])
            return "Bedrock" if len(kept) == 1 else " "
        return None if row["reference"] == "Dry sand" else row["reference"]

    result = core.accuracy(site.map, relabelled(site, tmp_path, label), report=tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text("utf-8")
    for words in ("39 of 61 samples are unlabelled", "32.3% of the area", "one labelled sample each", "Bedrock"):
        assert words in " ".join(result.warnings)
        assert words in text
    assert result.hectares == pytest.approx(0.0441)
    assert result.estimates.overall.value == pytest.approx(231 / 441)
    assert result.estimates.overall.se == pytest.approx(0.5 * 210 / 441, rel=0.01)


def test_samples_off_a_smaller_map_are_reported(site, tmp_path):
    codes = scenes.true_codes().astype("u1")[:, :25]
    codes[:, :10] = 0
    result = core.accuracy(
        write_raster(tmp_path / "m.tif", codes, METRE, no_data=0, names=["", *CLASSES]), site.validation
    )
    assert "off the map or on no-data" in result.warnings[0]
    assert (result.estimates.overall.value, result.hectares) == (1, pytest.approx(0.0315))


def test_a_sample_from_a_smaller_map_speaks_only_for_that_part(site, tmp_path):
    codes = np.vstack([scenes.true_codes()] * 2).astype("u1")
    result = core.accuracy(
        write_raster(tmp_path / "m.tif", codes, METRE, no_data=0, names=["", *CLASSES]), site.validation
    )
    assert result.hectares == pytest.approx(0.0651)
    assert "cover 0.0651 ha of this map's 0.1302 ha" in result.warnings[0]


@pytest.mark.parametrize(("label", "message"), [(None, "No sample has a label"), ("gravier", "None of the labels")])
def test_useless_labels_are_refused(site, tmp_path, label, message):
    with pytest.raises(core.SubstrateError, match=message):
        core.accuracy(site.map, relabelled(site, tmp_path, lambda _: label))


def test_edited_stratum_sizes_are_refused(site, tmp_path):
    sample = shutil.copy(site.validation, tmp_path)
    scenes.fill_in(sample, "stratum_size", lambda row: row["sample_id"])
    with pytest.raises(core.SubstrateError, match="has the sizes"):
        core.accuracy(site.map, sample)
    scenes.fill_in(sample, "stratum_size", lambda _: 2)
    with pytest.raises(core.SubstrateError, match="more samples than"):
        core.accuracy(site.map, sample)


def test_numbers_that_could_be_names_or_codes(tmp_path):
    path = write_raster(tmp_path / "m.tif", np.uint8([[1, 2, 3]]), METRE, no_data=0, names=["", "0", "1", "2"])

    def overall(labels, reading=core.ReferenceValues.AUTOMATIC):
        rows = [(point(n + 0.5, 0.5), label) for n, label in enumerate(labels)]
        sample = write_layer(tmp_path / f"{labels[0]}{reading}.gpkg", rows, ["reference"])
        return core.accuracy(path, sample, settings=core.AccuracySettings(95, reading)).estimates.overall.value

    assert overall([0, 1, 2]) == overall([1, 2, 3], core.ReferenceValues.CODES) == 1
    assert overall([1, 2, 3], core.ReferenceValues.NAMES) == 0
    with pytest.raises(core.SubstrateError, match="REFERENCE_VALUES"):
        overall([1, 2, 3])


def test_a_sample_from_a_shifted_map_speaks_only_for_the_overlap(tmp_path):
    west, east = (scenes.true_codes().astype("u1")[:, :30] for _ in range(2))
    west[:, 20:] = 0
    east[:, :10] = 0
    maps = [
        write_raster(tmp_path / f"{n}.tif", codes, METRE, no_data=0, names=["", *CLASSES])
        for n, codes in enumerate((west, east))
    ]
    core.validation_sample(maps[0], tmp_path / "v.gpkg")
    scenes.fill_in(tmp_path / "v.gpkg", "reference", scenes.true_class)
    result = core.accuracy(maps[1], tmp_path / "v.gpkg")
    assert result.areas[1].value == pytest.approx(0.021)
    assert "cover 0.021 ha of this map's 0.042 ha" in " ".join(result.warnings)
    assert "mapped as 'Wet sand', so it is not tested" in " ".join(result.warnings)


def test_rows_that_come_twice_or_are_gone_and_labels_by_code_are_noticed(site, tmp_path, log):
    rows = [
        f"{r['sample_id']},{r['stratum']},{r['stratum_size']},1,{r['x']},{r['y']},1"
        for r in scenes.read_rows(site.validation)
    ]
    header = "sample_id,stratum,stratum_size,block_area,x,y,reference"
    path = tmp_path / "s.csv"
    path.write_text("\n".join([header, *rows[3:]]))
    core.accuracy(site.map, path, feedback=log)
    assert "3 rows of the sample were deleted" in log.warned
    assert "1 = Dry sand" in log.warned
    path.write_text("\n".join([header, *rows, header, *rows[:2]]))
    with pytest.raises(core.SubstrateError, match="samples 1, 2 are in the layer twice"):
        core.accuracy(site.map, path)


@pytest.mark.parametrize("how", ["unlabelled", "deleted", "no strata"])
def test_a_class_without_a_labelled_sample_has_an_unknown_area(site, tmp_path, how):
    columns = ["x", "y", *(["stratum", "stratum_size", "block_area"] if how != "no strata" else []), "reference"]
    rows = [
        {**row, "reference": row["reference"].replace("Dry cobble", "")} for row in scenes.read_rows(site.validation)
    ]
    lines = [",".join(str(row[name]) for name in columns) for row in rows if row["reference"] or how != "deleted"]
    (tmp_path / "s.csv").write_text("\n".join([",".join(columns), *lines]))
    result = core.accuracy(site.map, tmp_path / "s.csv", report=tmp_path / "r.html", table=tmp_path / "t.csv")
    with (tmp_path / "t.csv").open() as file:
        known = {row["measure"] for row in csv.DictReader(file) if row["class"] == "Dry cobble" and row["estimate"]}
    assert known == {"mapped_area_ha"}
    assert [result.areas[n].value for n in (0, 2)] == pytest.approx([0.021, 0.0231])
    assert "'Dry cobble' cannot be estimated" in " ".join(result.warnings)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Unknown: no labelled sample" in page
    assert "of the part that the labelled samples cover" in page
    assert not [word for word in (">nan", " nan", ",nan") if word in page]
