"""Levels in decibels, and the check that they are."""

from __future__ import annotations

import numpy as np

from ..errors import SubstrateError
from .settings import LevelUnit

MOST_DECIBELS = 400  # either way


def decibels(values: np.ndarray, unit: LevelUnit) -> np.ndarray:
    """NaN for a linear value that is not above 0."""
    if unit == LevelUnit.DECIBELS:
        return values
    return (20 if unit == LevelUnit.AMPLITUDE else 10) * np.log10(np.where(values > 0, values, np.nan))


def check_levels(sample: np.ndarray, unit: LevelUnit, what: str) -> None:
    if not len(sample):
        return
    low, middle, high = np.percentile(sample, (1, 50, 99))
    found = f"{what} runs from {low:.3g} to {high:.3g}"
    if unit == LevelUnit.DECIBELS and sample.min() >= 0 and (0 < high <= 2 or high > 300 or high > 5 * middle > 0):
        raise SubstrateError(f"{found}, which are linear values and not decibels. Say which kind in LEVEL_UNIT.")
    if unit == LevelUnit.DECIBELS and low < -MOST_DECIBELS:
        raise SubstrateError(f"{found}, lower than any echo. Mark that value as no-data, or remove those rows.")
    others = sample[sample != 0]
    if unit == LevelUnit.DECIBELS and 0 < len(others) < 0.99 * len(sample):
        least, most = np.percentile(others, (1, 99))
        if not least < 0 < most:
            raise SubstrateError(
                f"{what} runs from {least:.3g} to {most:.3g}, but {1 - len(others) / len(sample):.0%} of it is exactly "
                "0, which looks like fill. Mark that value as no-data, or remove those rows."
            )
    if unit != LevelUnit.DECIBELS and np.median(sample) < 0:
        raise SubstrateError(f"{found}, but linear values are never negative. Choose decibels in LEVEL_UNIT.")
