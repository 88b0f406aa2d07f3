from pathlib import Path

from walks import walk

from substrate_mapper.core.settings import WENTWORTH_CLASSES


def test_a_new_user_gets_from_the_zip_to_a_validated_map(tmp_path):
    notes = walk(Path(__file__).with_name("desktop_walk.py"), tmp_path)
    assert [group[:2] for group in notes["groups"]][:4] == ["1.", "2.", "3.", "4."]
    assert (notes["map hidden"], notes["unlabelled"], notes["map shown again"]) == (True, 0, True)
    assert 0.6 < notes["accuracy"] < 1
    assert min(notes["batch"]) >= 150
    assert notes["loaded"] == notes["reopened"] == list(WENTWORTH_CLASSES)
    assert notes["again"] == [[True, 0.6]]
    assert notes["unloaded"]
