"""Messages that can be acted on."""

import shutil
import warnings

import numpy as np
import pytest
import scenes
from lidar import METRES, write_table

from substrate_mapper import core
from substrate_mapper.core.report.charts import new_chart, plain, save_chart


def test_a_survey_of_many_points_logs_a_few_lines_worst_first(site, tmp_path, log):
    random = np.random.default_rng(0)
    rows = [
        (scenes.WEST + x, scenes.NORTH - y, "ab"[n % 2])
        for n, (x, y) in enumerate(random.uniform(0, (60, 20), (1500, 2)))
    ]
    table = write_table(tmp_path / "t.csv", ("x", "y", "substrate"), rows)
    core.training_samples(site.photo, table, "substrate", blocks=scenes.PUBLISHED, feedback=log)
    assert len(log.text.splitlines()) < 12
    assert len(log.text) < 2500
    counts = [int(line.split()[0]) for line in log.warnings if "gave nothing" in line and line[0].isdigit()]
    assert counts == sorted(counts, reverse=True)
    assert counts[0] == sum(x >= scenes.WEST + 30.35 for x, _, _ in rows)


def test_frames_that_share_a_fault_share_a_line(site, tmp_path, log):
    unmarked = scenes.write_raster(
        tmp_path / "a.tif", scenes.scene()[:, :60, :60], roles="---", options=["PHOTOMETRIC=MINISBLACK"]
    )
    for number in range(7):
        shutil.copy(unmarked, tmp_path / f"b{number}.tif")
    for number in range(2):
        (tmp_path / f"c{number}.tif").write_text("no picture")
    core.classify_frames(tmp_path, site.model, tmp_path / "maps", feedback=log)
    assert [line.partition(" (")[0] for line in log.warnings] == ["2 frames failed", "8 frames"]


def test_millions_of_seed_points_are_refused_before_any_work():
    with pytest.raises(core.SubstrateError, match="10,000,000 seed points"):
        core.SeedSettings(100, 1000)


def test_any_script_is_drawn_in_plots(tmp_path):
    """The set-up installs a font with these letters."""
    path = scenes.write_raster(
        tmp_path / "m.tif", scenes.true_codes().astype("u1"), METRES, names=["", "砂礫", "Песок", "자갈"]
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        core.compare_maps(path, path, plot=tmp_path / "p.png")
        core.substrate_change([path, path], report=tmp_path / "r.html", settings=core.ChangeSettings(("前", "後")))
        figure, (axes,) = new_chart()
        axes.set_title(plain("\u0378"))
        save_chart(figure, tmp_path / "p.pdf", "pdf")
    assert (plain("砂礫"), plain("\u0378")) == ("砂礫", "[U+0378]")
