import numpy as np
import pytest
import scenes
from scenes import read_raster
from sklearn.metrics import confusion_matrix

from substrate_mapper import core


def write_map(path, codes, names, size=1, east=0):
    transform = (scenes.WEST + east, size, 0, scenes.NORTH, 0, -size)
    return scenes.write_raster(path, codes.astype("u1"), transform, no_data=0, names=["", *names])


def test_transitions_match_by_name_on_the_shared_ground(tmp_path):
    first, second, third = np.random.default_rng(0).integers(0, 4, (3, 40, 300))
    names = ("Sand", "Gravel", "Cobble")
    maps = [
        write_map(tmp_path / "a.tif", first, names),
        write_map(
            tmp_path / "b.tif",
            np.array([0, 3, 2, 1])[second].repeat(2, 0).repeat(2, 1),
            ("COBBLE", "gravel", "sand"),
            0.5,
        ),
        write_map(tmp_path / "c.tif", third[:, 10:], names, east=10),
    ]
    change = core.substrate_change(maps, tmp_path / "m.tif", table=tmp_path / "t.csv", report=tmp_path / "r.html")
    shared = (first * second * third > 0) & (np.arange(300) >= 10)
    for (*_, hectares), pair in zip(change.transitions, ((first, second), (second, third), (first, third))):
        assert 1e4 * hectares == pytest.approx(confusion_matrix(*(one[shared] for one in pair)))
    assert 1e4 * change.hectares[1] == pytest.approx(np.bincount(second[shared])[1:])
    assert (change.classes, change.believable_scale) == (names, None)
    mapped = read_raster(tmp_path / "m.tif")
    assert np.array_equal(mapped == 1, shared & (first == third))
    assert np.array_equal(mapped > 0, shared)
    areas = core.habitat_summary(tmp_path / "m.tif", None).units.columns
    assert any("sand_to_cobble" in name.lower().replace(" ", "_") for name in areas)


def test_noise_averages_out_with_scale(tmp_path):
    truth = 1 + (np.indices((256, 256))[1] >= 128)
    rng = np.random.default_rng(0)
    maps = [
        write_map(tmp_path / f"{n}.tif", np.where(rng.random(truth.shape) < 0.15, 3 - truth, truth), "ab")
        for n in range(2)
    ]
    change = core.substrate_change(maps)
    assert change.self_transition[0] == pytest.approx(0.85**2 + 0.15**2, abs=0.01)
    assert (change.believable_scale, change.scales[-1]) == (4, 32)


def test_a_rare_class_that_is_only_noise_is_named(tmp_path, log):
    rng = np.random.default_rng(0)
    maps = [write_map(tmp_path / f"{n}.tif", 1 + (rng.random((99, 99)) < 0.02), ["Sand", "Gravel"]) for n in range(2)]
    change = core.substrate_change(maps, report=tmp_path / "r.html", feedback=log)
    assert (change.believable_scale, list(change.unsteady)) == (1, ["Gravel"])
    assert all("Gravel (" in text for text in (log.warned, (tmp_path / "r.html").read_text("utf-8")))


def test_a_finer_map_gives_no_class_more_area(tmp_path):
    fine = np.random.default_rng(0).integers(1, 3, (400, 400))  # 3 squares in 8 are ties
    maps = [write_map(tmp_path / f"{n}.tif", fine[::n, ::n], "ab", n) for n in (1, 2)]
    assert core.substrate_change(maps).largest_net_change < 0.01


def test_maps_that_cannot_be_compared_are_refused(tmp_path):
    ones = np.ones((9, 9))
    here = write_map(tmp_path / "a.tif", ones, ["Sand"])
    for others, message in (
        ([], "at least two"),
        ([write_map(tmp_path / "b.tif", ones, ["Water"])], "no class in common"),
        ([write_map(tmp_path / "c.tif", ones, ["Sand"], east=500)], "no ground in common"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            core.substrate_change([here, *others])
