"""Where the next polygons would teach the model most."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..features.derived.planes import window_mean
from ..gis.georeferencing.grid import Window
from ..learning.model.model import Model
from ..mapping.predict import TilePredictor
from ..running.parallel import run_jobs
from ..running.progress import Progress

REASONS = ("uncertain", "unfamiliar", "rare class", "unvisited")
WEIGHTS = np.array([1.0, 0.5, 0.5, 0.5])
_MAX_CANDIDATES = 50_000
_LEAST_SPACING = 4  # blocks


@dataclass(frozen=True)
class Candidates:
    """Places with room for a polygon, each described by the mean of its 3 x 3 blocks."""

    step: int  # blocks from one to the next
    places: np.ndarray  # (column, row)
    shares: np.ndarray  # class probabilities
    doubt: np.ndarray  # 1 less the lead of the likeliest class
    novelty: np.ndarray
    looks: np.ndarray  # the middle block's standardised features


@dataclass(frozen=True)
class Suggestion:
    column: int
    row: int
    reason: str
    likely_class: int
    score: float


def find_candidates(predictor: TilePredictor, model: Model, threads: int, progress: Progress) -> Candidates | None:
    """On a lattice that thins out on large maps, so that memory stays flat."""
    step = math.ceil(math.sqrt(sum(tile.width * tile.height for tile in predictor.tiles) / _MAX_CANDIDATES))

    def in_tile(tile: Window) -> list[np.ndarray]:
        outer = tile.grown(1)
        known, values = predictor.features(outer)
        planes = np.full((len(model.classes) + 2, *outer.shape), np.nan)
        shares = model.probabilities(values, progress)
        ranked = np.sort(shares, axis=1)
        planes[:, known] = np.column_stack([shares, 1 - ranked[:, -1] + ranked[:, -2], model.novelty.score(values)]).T
        rows, columns = np.mgrid[outer.slices]
        chosen = (window_mean(known.astype(float), 1) == 1) & (rows % step == 0) & (columns % step == 0)
        chosen[[0, -1]] = False
        chosen[:, [0, -1]] = False
        means = np.array([window_mean(plane, 1)[chosen] for plane in planes])
        looks = model.novelty.standardised(values[chosen[known]])
        return [np.column_stack([columns[chosen], rows[chosen]]), means[:-2].T, means[-2], means[-1], looks]

    parts = run_jobs(in_tile, predictor.tiles, threads, progress)
    return Candidates(step, *map(np.concatenate, zip(*parts))) if any(len(part[0]) for part in parts) else None


def rank(candidates: Candidates, annotated: np.ndarray, polygons_per_class: np.ndarray, count: int) -> list[Suggestion]:
    """Pick one place at a time. Each pick counts as annotated, so the next is elsewhere and looks different.

    `annotated` holds (column, row) points in the existing polygons.
    """
    places = candidates.places
    polygons = polygons_per_class.astype(float)
    distance = cKDTree(annotated).query(places)[0] if len(annotated) else np.full(len(places), 1e9)
    likely = candidates.shares.argmax(axis=1)
    fresh = np.ones(len(places))
    strangeness = np.clip(candidates.novelty - 0.5, 0, 1)
    # Picks keep a third of the distance that an even spread would give them.
    spacing = candidates.step * math.sqrt(len(places) / count) / 3
    free = distance >= _LEAST_SPACING
    picks: list[Suggestion] = []
    while len(picks) < count and free.any():
        scarcity = ((polygons.min() + 1) / (polygons + 1)) ** 2
        parts = WEIGHTS * np.column_stack(
            [candidates.doubt * fresh, strangeness * fresh, candidates.shares @ scarcity, distance / distance.max()]
        )
        scores = np.where(free, parts.sum(axis=1), -1)
        best = int(scores.argmax())
        # The reason is what most sets the place apart from the usual one.
        reason = REASONS[(parts[best] - parts.mean(axis=0)).argmax()]
        column, row = places[best].tolist()
        picks.append(Suggestion(column, row, reason, int(likely[best]), float(scores[best])))
        polygons += candidates.shares[best]
        away = np.hypot(*(places - places[best]).T)
        distance = np.minimum(distance, away)
        free = free & (away >= max(spacing, _LEAST_SPACING))
        fresh = np.minimum(fresh, np.linalg.norm(candidates.looks - candidates.looks[best], axis=1))
    return picks
