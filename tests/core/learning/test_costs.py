"""Pruning weighs what a feature costs, and mapping measures only what was kept."""

from dataclasses import replace

import pytest
import scenes
from made_up import made_up

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import COARSE_PATTERNS, IMAGE_FEATURES, Extra, Kind
from substrate_mapper.core.features.derived.context import measured_names
from substrate_mapper.core.features.pixels import compute
from substrate_mapper.core.learning.selection.pruning import select
from substrate_mapper.core.running.progress import SILENT


@pytest.mark.parametrize("telling", ["stone_size", "alike_coarse_lbp_0"])
def test_dear_features_stay_only_where_they_tell_the_classes_apart(telling):
    other = ({"stone_size", "alike_coarse_lbp_0"} - {telling}).pop()
    samples = made_up([6, 6], features=3, signal=4)
    samples.values[:, 1] += 0.6 * samples.labels  # of a little use, so that importance alone would keep it
    samples = replace(samples, names=(telling, other, "variation"))
    verdicts = {one.name: one for one in select(samples, core.SelectionSettings(), 1, SILENT)}
    dear = verdicts["alike_coarse_lbp_0"]
    assert dear.kept == (telling == dear.name)
    assert dear.kept or "of the time" in dear.reason


def test_a_map_does_no_work_for_a_family_that_its_model_dropped(site, tmp_path, monkeypatch):
    samples = core.training_samples(site.photo, site.annotations, "substrate")
    (tmp_path / "kept.csv").write_text("feature\nstone_size\nlooks_dry\nalike_peak_2\n")
    core.train(samples, tmp_path / "m.smodel", selection=tmp_path / "kept.csv", settings=scenes.QUICK)
    monkeypatch.setitem(compute._KERNELS, COARSE_PATTERNS, lambda _: pytest.fail("coarse patterns were measured"))
    assert tuple(core.classify(site.photo, tmp_path / "m.smodel", tmp_path / "m.tif")) == scenes.CLASSES


def test_the_catalogue_agrees_with_what_is_computed():
    for name, feature in IMAGE_FEATURES.items():
        measured = measured_names([name])
        assert (feature.kind is Kind.PIXELS) == (measured == (name,)), name
        assert (feature.extra is Extra.COARSE_PATTERNS) == bool(set(measured) & set(COARSE_PATTERNS)), name
