"""A zone's fitted line, and how well it predicted plots that it had not seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .bed import BED_ZONES
from .plots import Observation
from .regression import Line, SizeScores
from .settings import GrainForm

_WEAK = 0.4  # cross-validated R²
_CLEARLY_WORSE = 0.05  # of the median error


@dataclass(frozen=True)
class Check:
    """Observations beside what a line that never saw them predicts."""

    title: str
    observations: list[Observation]
    predicted: np.ndarray  # (3, observations): size and 95% interval
    scores: SizeScores  # of those that are not finer than a pixel

    @classmethod
    def of(cls, title: str, observations: list[Observation], predicted: np.ndarray, pixel: float) -> Check:
        sizes = np.array([one.size for one in observations])
        return cls(title, observations, predicted, SizeScores.of(sizes[sizes >= pixel], predicted[:, sizes >= pixel]))


@dataclass(frozen=True)
class ZoneFit:
    zone: int
    line: Line
    checks: list[Check]  # the cross-validation; after a transfer, then also the wet plots
    rivals: dict[GrainForm, SizeScores]
    before: Check | None = None  # the built-in estimate as it was, if the line adjusts that
    failures: int = 0  # coarse plots that the estimator called too fine: they count in the checks, but fit nothing

    @property
    def warnings(self) -> list[str]:
        if self.before:
            was = self.before.scores.median_error
            now = self.checks[0].scores.median_error
            worse = f"The plots do not improve the {BED_ZONES[self.zone]} bed ({was:.0%} off before, {now:.0%} after)."
            return [f"{worse} Check their places and sizes, or map without a calibration."] * (
                now > was + _CLEARLY_WORSE
            )
        return [
            f"The {BED_ZONES[self.zone]} line explains little ({check.title}: R² {check.scores.r_squared:.2f}), so its "
            "map is little better than one size everywhere. Add plots of a wider range of sizes, or try another form."
            for check in self.checks
            if not check.scores.r_squared >= _WEAK
        ]
