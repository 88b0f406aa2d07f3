"""Plots that lie far from all the rest, as a slip in one digit puts them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...running.progress import Progress, listing

_FEWEST = 4
_TIMES_AS_FAR = 10
_NEAR = 100  # metres


def warn_of_strays(names: Sequence[str], metres: np.ndarray, progress: Progress) -> None:
    """Those ten times as far from the middle as three quarters of the plots. `metres` is NaN where one has no place."""
    placed = np.flatnonzero(np.isfinite(metres).all(axis=1))
    if len(placed) < _FEWEST:
        return
    distances = np.hypot(*(metres[placed] - np.median(metres[placed], axis=0)).T)
    usual = np.sort(distances)[3 * (len(placed) - 1) // 4]
    far = distances > max(_TIMES_AS_FAR * usual, _NEAR)
    if far.any():
        strays = (f"{names[plot]} ({_length(away)})" for plot, away in zip(placed[far], distances[far]))
        progress.warn(f"Plots {listing(strays)} lie far from the others. Check their coordinates.")


def _length(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 2000 else f"{metres / 1000:,.0f} km"
