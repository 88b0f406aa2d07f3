"""What either built-in estimator says of a finished map."""

from __future__ import annotations

from collections.abc import Mapping

from ...running.progress import Progress
from ..interface import Estimator
from ..sizes import FINE, UNTESTED

FEWEST_WET_PLOTS = 3


def advise_of_limit_and_water(estimator: Estimator, counts: Mapping[str, int], progress: Progress) -> None:
    names = estimator.flag_names
    if counts[names[FINE]]:
        half = estimator.finest / 2
        progress.info(f"Blocks {names[FINE]} have no size of their own, and hold {half:g} in its place.")
    if counts[names[UNTESTED]]:
        progress.warn(
            f"{counts[names[UNTESTED]]} blocks are under water, where the estimator is untested. Water can hide "
            "stones, and waves can pass for them, so check those sizes with three wet plots before you quote them."
        )
