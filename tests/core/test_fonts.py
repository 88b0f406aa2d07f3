"""Labels in any script. The set-up installs Droid Sans Fallback, which has Chinese letters and no Latin ones."""

import io

import numpy as np
import pytest
from matplotlib import font_manager, image, rcParams
from matplotlib.ft2font import FT2Font

from substrate_mapper.core.report import fonts
from substrate_mapper.core.report.charts import new_chart, plain, save_chart

pytestmark = pytest.mark.filterwarnings("error:Glyph")


@pytest.fixture
def font_without_latin():
    paths = [path for path in font_manager.findSystemFonts() if "DroidSansFallbackFull" in path]
    assert paths, "run `make setup`, which installs fonts-droid-fallback"
    assert not FT2Font(paths[0]).get_char_index(ord("l"))
    return paths[0]


@pytest.fixture
def fresh_choice():
    fonts._fonts_for.cache_clear()
    yield
    fonts._fonts_for.cache_clear()


def draw(label, path):
    figure, (axes,) = new_chart(height=1)
    axes.set_axis_off()
    figure.text(0.05, 0.5, plain(label))
    save_chart(figure, path, path.suffix[1:])
    return path.read_bytes()


def ink(label, folder):
    """The picture of a label, cut to its dark pixels."""
    dark = image.imread(io.BytesIO(draw(label, folder / "label.png")))[..., 0] < 0.5
    rows, columns = np.nonzero(dark)
    return dark[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
@pytest.mark.parametrize("label", ["砂礫", "砂礫 (gravel), 12%", "砂\u3000礫\n자갈", "ქვიშა 砂礫 Песок"])
def test_a_label_keeps_all_its_scripts(font_without_latin, tmp_path, label, kind):
    assert plain(label) == label
    assert draw(label, tmp_path / f"label.{kind}")


def test_a_font_without_latin_only_fills_the_gaps(font_without_latin, fresh_choice, monkeypatch, tmp_path):
    monkeypatch.setattr(fonts, "_system_fonts", lambda: [font_without_latin])
    assert plain("gravel 砂礫") == "gravel 砂礫"
    latin = ink("gravel", tmp_path)
    mixed = ink("gravel 砂礫", tmp_path)
    assert mixed[:, : latin.shape[1]].sum() == pytest.approx(latin.sum(), rel=0.1)
    assert mixed.sum() == pytest.approx(latin.sum() + ink("砂礫", tmp_path).sum(), rel=0.1)
    assert not np.array_equal(ink("砂", tmp_path), ink("礫", tmp_path))  # as two empty boxes would be


def test_where_a_text_has_one_font_that_font_has_latin(font_without_latin, fresh_choice, monkeypatch, tmp_path):
    monkeypatch.setattr(fonts, "_mixes_fonts", lambda: False)
    assert plain("砂礫") == "砂礫"
    assert not np.array_equal(ink("砂", tmp_path), ink("礫", tmp_path))
    monkeypatch.setattr(fonts, "_system_fonts", lambda: [font_without_latin])
    assert plain("砂 1") == "[U+7802] 1"


def test_a_blank_that_no_font_has_is_a_space(fresh_choice, monkeypatch):
    monkeypatch.setattr(fonts, "_system_fonts", list)
    assert plain("wet\u3000sand\tbar\nedge") == "wet sand bar\nedge"


def test_matplotlibs_shared_fonts_stay_as_they_were(tmp_path):
    before = (list(font_manager.fontManager.ttflist), list(rcParams["font.family"]))
    draw("砂礫", tmp_path / "label.png")
    assert (font_manager.fontManager.ttflist, rcParams["font.family"]) == before
