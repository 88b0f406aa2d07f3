import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from skimage.color import deltaE_cie76, rgb2lab

from substrate_mapper.core.classes.names import ordered_classes
from substrate_mapper.core.classes.palette import class_colours
from substrate_mapper.core.settings import WENTWORTH_CLASSES

# Vienot, Brettel and Mollon (1999), on linear RGB.
PROTANOPIA = [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]]
DEUTERANOPIA = [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]]


def seen(names, vision=None):
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in class_colours(names)]) / 255
    return rgb2lab((rgb**2.2 @ np.transpose(vision or np.eye(3))).clip(0, 1)[None] ** (1 / 2.2))[0]


def test_grain_sizes_run_fine_to_coarse_and_light_to_dark():
    names = (
        "Silt",
        "Very fine sand",
        "Fine sand",
        "Coarse sand",
        "Fine gravel",
        "Gravels",
        "Cobble (small)",
        "Large cobble",
    )
    assert ordered_classes(sorted(names)) == names
    assert (np.diff(seen(names)[:, 0]) < 0).all()
    assert (seen([f"Wet {name}" for name in names])[:, 2] < 0).all()


def test_the_usual_classes_stay_apart_for_colour_blind_eyes():
    for vision in (None, PROTANOPIA, DEUTERANOPIA):
        lab = seen(WENTWORTH_CLASSES, vision)
        assert np.sort(deltaE_cie76(*np.broadcast_arrays(lab[:, None], lab[None])))[:, 1].min() > 15


@given(st.sets(st.text("abcdef", min_size=1), max_size=40))
def test_colours_are_distinct_and_known_classes_keep_theirs(others):
    colours = class_colours([*sorted(others), "WET_SAND"])
    assert len(set(colours)) == len(colours)
    assert colours[-1] == class_colours(["Wet sand"])[0]
