"""The built-in networks, trained anew without some sites and frames."""

import shutil
from contextlib import contextmanager
from functools import cache

from common import SHARED, made

from substrate_mapper.core.features.shipped import shipped_network
from substrate_mapper.scripts.estimator import build

SHIPPED = shipped_network.FOLDER
# The sites and the frames that each fold of the reading network leaves out.
FOLDS = {
    "a": ("barton_creek", "pit", "kander", "27113", "26734", "26722"),
    "b": ("gravel_52", "sand_macro", "26607", "26836", "26776"),
    "c": ("torrey_pines", "26626", "26758", "26806", "26818"),
}
# One screening serves all folds. It leaves out these sites and frames.
UNSCREENED = ("barton_creek", "kander", "gravel_52", "27113", "26607", "26722")
FOLD_STEPS = 12_000


@cache
def material():
    return build.reading_material(SHARED / "data")


def _screen(folder):
    folder.mkdir(exist_ok=True)
    build.build_texture_screen(SHARED / "data", folder, UNSCREENED)


def fold_weights(fold):
    def make(folder):
        shutil.copytree(SHIPPED, folder, dirs_exist_ok=True)
        shutil.copytree(made("estimator-screen", _screen), folder, dirs_exist_ok=True)
        build.build_reader(SHARED / "data", material(), folder, FOLDS[fold], FOLD_STEPS)

    return made(f"estimator-{fold}", make)


@contextmanager
def weights_from(folder):
    shipped_network.FOLDER = folder
    try:
        yield
    finally:
        shipped_network.FOLDER = SHIPPED


def by_fold(rows_of, folds=FOLDS, weights=fold_weights):
    """The rows that `rows_of` gives for the names that each fold leaves out, with that fold's weights."""
    rows = []
    for fold in folds:
        with weights_from(weights(fold)):
            rows += rows_of(FOLDS[fold])
    return rows
