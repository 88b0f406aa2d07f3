"""Outliers in a long profile, and the breaks between its sedimentary links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..running.progress import Progress

_NEIGHBOURS = 3
_OUTLIER_FROM = 3.5
_STANDARD_ERRORS = 3
SHORTEST_LINK = 3  # slices
_LONGEST_SEARCH = 3000  # slices; longer links are cut in the search and joined again after it


class Link(NamedTuple):
    first: int  # of the values given
    stop: int
    start_value: float  # of its trend, at its first and last value
    end_value: float


def noise_of(values: np.ndarray) -> float:
    """A standard deviation from the differences of neighbours, which a few steps and outliers do not move."""
    return max(1.4826 * float(np.median(np.abs(np.diff(values)))) / np.sqrt(2), 0.005 * float(np.ptp(values)), 1e-12)


def outliers(values: np.ndarray) -> np.ndarray:
    """Values that stand out the same way from the medians of three on each side. A step stands out from one side."""
    found = np.zeros(len(values), bool)
    limit = _OUTLIER_FROM * np.sqrt(1.5) * noise_of(values) if len(values) > _NEIGHBOURS + 1 else np.inf
    for index, value in enumerate(values.tolist()):
        sides = (values[max(index - _NEIGHBOURS, 0) : index], values[index + 1 : index + 1 + _NEIGHBOURS])
        gaps = [value - np.median(side) for side in sides if len(side)]
        # With one side only, a trend looks like a gap too.
        found[index] = bool(gaps) and max(min(gaps), -max(gaps)) > limit * (3 - len(gaps))
    return found


def links(
    distances: np.ndarray, values: np.ndarray, least_jump: float, progress: Progress, only_rises: bool = False
) -> list[Link]:
    """Straight trends that fit best under a BIC penalty, parted only where they jump by `least_jump` or more."""
    cuts = [0, len(values)]
    if len(values) >= 2 * SHORTEST_LINK:
        noise = noise_of(values)
        cuts = _best_cuts(distances, values, 3 * np.log(len(values)) * noise**2, progress)

    def strength(place: int) -> float:
        """From 1 on, a cut is a break. The values beside it must jump too, so that a bend is no step."""
        before, cut, after = cuts[place - 1 : place + 2]
        middle = distances[cut - 1 : cut + 1].mean()
        (low, low_lever), (high, high_lever) = (
            _trend_at(distances[part], values[part], middle) for part in (slice(before, cut), slice(cut, after))
        )
        gap = high - low
        beside = values[cut : cut + 2].mean() - values[cut - 2 : cut].mean()
        if gap < 0:
            # A patch of sand looks like abrupt fining, which is rare. It must be twice as clear.
            gap, beside = (0, 0) if only_rises else (-gap / 2, -beside / 2)
        significant = _STANDARD_ERRORS * noise * np.sqrt(low_lever + high_lever)
        return float(min(gap / significant, min(gap, beside) / max(least_jump, 1.5 * noise)))

    strengths = [strength(place) for place in range(1, len(cuts) - 1)]
    while strengths and min(strengths) < 1:
        weakest = int(np.argmin(strengths))
        del cuts[weakest + 1], strengths[weakest]
        # A step that was taken for a short, steep trend has two cuts, and the one that is left moves onto it.
        for index in range(max(weakest - 1, 0), min(weakest + 1, len(strengths))):
            if strength(index + 1) >= 1:
                continue
            part = slice(cuts[index], cuts[index + 2])
            ahead, behind = (_misfits(distances[part][::way], values[part][::way]) for way in (1, -1))
            costs = ahead[:-SHORTEST_LINK] + behind[:-SHORTEST_LINK][::-1]
            cuts[index + 1] = cuts[index] + SHORTEST_LINK + int(costs.argmin())
        for index in range(max(weakest - 2, 0), min(weakest + 2, len(strengths))):
            strengths[index] = strength(index + 1)
    return [
        Link(first, stop, *(_trend_at(x, values[first:stop], end)[0] for end in x[[0, -1]]))
        for first, stop in zip(cuts, cuts[1:])
        for x in [distances[first:stop]]
    ]


def _trend_at(x: np.ndarray, y: np.ndarray, place: float) -> tuple[float, float]:
    """The least-squares line's value at a place, and its variance there for a noise of 1."""
    spread = max(((x - x.mean()) ** 2).sum(), 1e-12)
    offset = place - x.mean()
    return float(y.mean() + offset * ((x - x.mean()) * y).sum() / spread), float(1 / len(x) + offset**2 / spread)


def _best_cuts(x: np.ndarray, y: np.ndarray, penalty: float, progress: Progress) -> list[int]:
    """Optimal partitioning: the least sum of squares plus a penalty for each piece."""
    best = np.r_[0, np.full(len(x), np.inf)]
    previous = np.zeros(len(x) + 1, int)
    for stop in range(SHORTEST_LINK, len(x) + 1):
        progress.check()
        near = slice(max(stop - _LONGEST_SEARCH, 0), stop)
        misfits = _misfits(x[near][::-1], y[near][::-1])
        starts = stop - SHORTEST_LINK - np.arange(len(misfits))
        costs = best[starts] + misfits
        best[stop] = costs.min() + penalty
        previous[stop] = starts[costs.argmin()]
    cuts = [len(x)]
    while cuts[-1]:
        cuts.append(int(previous[cuts[-1]]))
    return cuts[::-1]


def _misfits(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The sum of squares about a line through the first `SHORTEST_LINK` points, and through each number more."""
    u = x - x[0]
    v = y - y[0]
    n, su, sv, uu, uv, vv = np.cumsum([np.ones_like(u), u, v, u * u, u * v, v * v], axis=1)[:, SHORTEST_LINK - 1 :]
    return vv - sv**2 / n - (uv - su * sv / n) ** 2 / (uu - su**2 / n)
