"""Reports that can go to a client as they are."""

import html
import re
import shutil

import pytest
import scenes
import sklearn

from substrate_mapper import core


def words(markup):
    inline = re.sub(r"</?(strong|em|a|span)\b[^>]*>", "", re.sub(r"<(style|svg).*?</\1>", "", markup, flags=re.DOTALL))
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", inline)).split())


@pytest.fixture(scope="module")
def reports(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    photo = shutil.copy(site.photo, folder / "INPUT.tif")
    drawn = site.annotations
    substrate = folder / "OUTPUT.tif"
    cleaning = core.CleaningSettings(min_patch=2)
    pebbles = core.PebbleSettings("plot", "size_mm")
    adjusted = core.GrainCalibrationSettings(core.GrainForm.LINEAR)
    steps = {
        "mapping": lambda **k: core.map_substrate(photo, drawn, "substrate", substrate, cleaning=cleaning, **k),
        "accuracy": lambda **k: core.accuracy(substrate, site.validation, **k),
        "titled": lambda **k: core.accuracy(substrate, site.validation, title="Dee <at> Mar Lodge", **k),
        "selection": lambda **k: core.select_features(site.samples, folder / "s.csv", **k),
        "training": lambda **k: core.train(site.samples, folder / "m.smodel", settings=scenes.QUICK, **k),
        "change": lambda **k: core.substrate_change([site.map, site.map], folder / "c.tif", **k),
        "comparison": lambda **k: core.compare_maps(site.map, site.map, **k),
        "profile": lambda **k: core.long_profile(substrate, site.bed.line, folder / "p.gpkg", **k),
        "facies": lambda **k: core.facies_clusters(site.pebbles, folder / "f.csv", reading=pebbles, **k),
        "coherence": lambda **k: core.backscatter_coherence(
            site.sonar.backscatter, site.sonar.bathymetry, folder / "h.csv", **k
        ),
        "calibration": lambda **k: core.calibrate_grain_size(
            site.bed.photo, site.bed.zones, site.bed.plots, "d50", folder / "g.json", settings=adjusted, **k
        ),
    }
    results = {name: step(report=folder / f"{name}.html") for name, step in steps.items()}
    return {name: (folder / f"{name}.html").read_text("utf-8") for name in steps}, results


def test_no_report_runs_sentences_together_or_is_named_for_a_temporary_file(reports):
    for name, markup in reports[0].items():
        text = re.sub(r"https?://\S+", "", words(markup))
        assert not re.findall(
            r".{20}(?:[a-z)%][.,;][A-Za-z]\w+| [.,;)] )", text.replace("Preprints.org", "Preprints")
        ), name
        assert not re.search("OUTPUT|INPUT", text), name
    assert "<h1>Dee &lt;at&gt; Mar Lodge</h1>" in reports[0]["titled"]


def test_the_methods_paragraph_holds_this_runs_figures(reports):
    pages, results = reports
    mapping, accuracy = (
        words(re.search('<p id="methods">.*?</p>', pages[n], re.DOTALL)[0]) for n in ("mapping", "accuracy")
    )
    spatial = results["mapping"].training.spatial
    overall = results["accuracy"].estimates.overall
    for fact in ("9 annotated patches in 3 classes", "108 blocks", "under 2 m²", f"scikit-learn {sklearn.__version__}"):
        assert fact in mapping
    assert f"accuracy of {spatial.accuracy:.1%}" in mapping
    assert f"interval {100 * overall.low:.1f} to {overall.high:.1%}" in accuracy
    assert "https://doi.org/10.1007/s10994-006-6226-1" in pages["mapping"]
    assert "https://doi.org/10.1080/01431161.2014.930207" in pages["accuracy"]


@pytest.mark.parametrize("name", ["mapping", "accuracy"])
def test_the_first_page_has_a_true_scale_bar_and_square_metres(reports, name):
    first, _, technical = reports[0][name].partition("Technical details")
    share, metres = re.search(r'class="scale" style="width: ([\d.]+)%">(\d+) m', first).groups()
    assert 100 * int(metres) / float(share) == pytest.approx(scenes.WIDTH * scenes.PIXEL, abs=0.8)
    assert "651 m²" in first
    assert 'class="matrix"' in technical
    assert 'class="matrix"' not in first
