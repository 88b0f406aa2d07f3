"""Choose among the candidates of all levels, so that each stone has one outline.

A small perceptron weighs each candidate's traits against those of its rivals: the same stone seen at another level,
a larger outline round it, and smaller ones in it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...features.shipped.shipped_network import ShippedNetwork
from .candidates import CUT_FROM, TRAITS, Candidates
from .stars import Overlaps, Stars, overlaps

# The threshold that gives the best F1 is half of that F1 (Lipton et al. 2014).
_LIKELY = 0.44
# Two outlines that share more of the smaller one cannot both be right.
_CLASH = 0.4
# An outline with less of another's area is no rival for the same stone, but a mark on it or a pebble in a cluster.
_NESTED = 0.3
# The third output of the perceptron, times this, is the logarithm of a factor for the outline's size.
GROWTH_UNIT = 0.1
_RIVAL_TRAITS = [TRAITS.index(name) for name in ("stone", "depth_in_middle", "pull_error", "size_error")]


class Outlines(NamedTuple):
    stars: Stars
    confidence: np.ndarray  # the chance that each is a whole stone
    cut: np.ndarray  # by the picture's edge


def choose(network: ShippedNetwork, candidates: Candidates, levels: np.ndarray) -> Outlines:
    pairs = overlaps(candidates.stars)
    log_odds, fit, growth = network.perceive(evidence(candidates, levels, pairs).T)
    confidence = expit(log_odds)
    kept = survivors(candidates.stars.areas, pairs, confidence > _LIKELY, fit)
    cut = candidates.traits[:, TRAITS.index("cut")] > CUT_FROM
    # In a coarse copy the narrow gaps between stones are lost, and outlines come out a little wide.
    radii = candidates.stars.radii * np.exp(GROWTH_UNIT * growth.clip(-1, 1))[:, None]
    return Outlines(Stars(candidates.stars.middles, radii).only(kept), confidence[kept], cut[kept])


def evidence(candidates: Candidates, levels: np.ndarray, pairs: Overlaps) -> np.ndarray:
    """(n, inputs of the perceptron)."""
    areas = candidates.stars.areas
    traits = candidates.traits
    one = np.r_[pairs.larger, pairs.smaller]
    other = np.r_[pairs.smaller, pairs.larger]
    shared = np.tile(pairs.area, 2)
    likeness = shared / (areas[one] + areas[other] - shared)
    covered = shared / areas[one]
    step = levels[other] - levels[one]
    is_part = (areas[other] < 0.6 * areas[one]) & (step < 0)
    columns = [*traits.T, levels == 0]

    # The closest match one and two levels away, and the largest share that a larger outline covers.
    for strength, among in (
        *((likeness, step == wanted) for wanted in (-2, -1, 1, 2)),
        (covered, (areas[one] < 0.6 * areas[other]) & (step != 0)),
    ):
        best = np.zeros((len(areas), 2 + len(_RIVAL_TRAITS)))
        order = np.flatnonzero(among)[np.argsort(strength[among], kind="stable")]
        rivals = other[order]
        ratios = np.log(areas[rivals] / areas[one[order]])
        # Of several rows for one candidate the last one stays, and that is the strongest.
        best[one[order]] = np.column_stack([strength[order], ratios, traits[rivals][:, _RIVAL_TRAITS]])
        columns += list(best.T)

    sureness = traits[:, TRAITS.index("depth_in_middle")] - traits[:, TRAITS.index("pull_error")]
    for weights in (covered, covered * sureness[other], covered**2):
        for among in (is_part & (step == -1), is_part & (step < -1)):
            columns.append(np.bincount(one[among], weights[among], len(areas)))
    return np.column_stack(columns).astype(np.float32)


def survivors(areas: np.ndarray, pairs: Overlaps, likely: np.ndarray, fit: np.ndarray) -> np.ndarray:
    """Of two rivals for one stone the better `fit` stays, and then nothing stays inside what is left.

    Only neighbours decide, so the result does not depend on where a tile ends.
    """
    larger, smaller, shared = pairs
    clash = likely[larger] & likely[smaller] & (shared > _CLASH * areas[smaller])
    rivals = clash & (areas[smaller] >= _NESTED * areas[larger])
    kept = likely.copy()
    kept[np.where(fit[larger] >= fit[smaller], smaller, larger)[rivals]] = False
    kept[smaller[clash & kept[larger]]] = False
    return kept
