"""Suggested against random places to annotate, on simulated rivers whose truth does the labelling."""

import numpy as np
from common import table
from rivers import river_features, true_blocks

from substrate_mapper import core
from substrate_mapper.core.assessment.suggestions import find_candidates, rank
from substrate_mapper.core.features.catalogue import feature_names
from substrate_mapper.core.gis.georeferencing.grid import Window, padded
from substrate_mapper.core.learning.evaluation.calibration import Calibration
from substrate_mapper.core.learning.evaluation.scores import Scores
from substrate_mapper.core.learning.learners.recipes import Recipe, fit
from substrate_mapper.core.learning.model.model import Model
from substrate_mapper.core.learning.model.novelty import Novelty
from substrate_mapper.core.learning.samples.sample_table import Samples
from substrate_mapper.core.running.progress import SILENT

NAMES = feature_names(core.FeatureSet.EXTENDED)
SETTINGS = core.TrainingSettings()
RIVERS = (42, 43, 44)
SEEDS = range(4)
START = 9
ROUND = 7
MOST = 72


class Reach:
    """Stands where `TilePredictor` does, with its features in memory."""

    def __init__(self, seed):
        self.values = river_features(seed)
        codes, self.purity = true_blocks(seed)
        self.truth = codes - 1
        self.tiles = [Window(0, 0, *codes.shape[::-1])]

    def features(self, window):
        values = padded(self.values, self.tiles[0], window, np.nan)
        known = np.isfinite(values).all(axis=0)
        return known, values[:, known].T

    def polygon(self, column, row):
        """What a person would draw there: the pure blocks of the commonest class within two blocks."""
        near = np.zeros(self.truth.shape, bool)
        near[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = True
        near &= (self.purity >= 0.9) & (self.truth >= 0)
        return near & (self.truth == np.bincount(self.truth[near], minlength=1).argmax())

    def model(self, places):
        owner = np.full(self.truth.shape, -1)
        for number, place in enumerate(places):
            owner[self.polygon(*place) & (owner < 0)] = number
        drawn = owner >= 0
        polygons = owner[owner >= 0]
        samples = Samples(
            self.values[:, drawn].T,
            NAMES,
            self.truth[drawn],
            tuple("abcdefghi"),
            polygons,
            (),
            1,
            0.02,
            {},
            polygons,
            polygons,
            np.argwhere(drawn)[:, ::-1],
        )
        predictor = fit(samples, Recipe(core.Learner.BLEND), SETTINGS, 0, SILENT)
        return samples, Model(predictor, samples.classes, NAMES, 1, 0.02, {}, Calibration(), Novelty.of(samples, 0))

    def curve(self, seed, suggested):
        """The whole map's macro F1 after each round. Both ways start from one polygon a class."""
        random = np.random.default_rng(seed)
        on_map = self.truth >= 0
        places = [random.choice(np.argwhere((self.truth == n) & (self.purity == 1)))[::-1] for n in range(START)]
        scores = []
        for _ in range(START, MOST + 1, ROUND):
            samples, model = self.model(places)
            scores.append(
                Scores.of(self.truth[on_map], model.probabilities(self.values[:, on_map].T).argmax(axis=1), 9).macro_f1
            )
            if suggested:
                picks = rank(
                    find_candidates(self, model, 1, SILENT), samples.places, samples.polygons_per_class(), ROUND
                )
                places += [(pick.column, pick.row) for pick in picks]
            else:
                places += list(random.choice(np.argwhere(on_map), ROUND)[:, ::-1])
        return scores


def curves(rivers, seeds, suggested):
    return np.array([reach.curve(seed, suggested) for reach in map(Reach, rivers) for seed in seeds])


def main():
    counts = np.arange(START, MOST + 1, ROUND)
    at_random, suggested = (curves(RIVERS, SEEDS, way).mean(axis=0) for way in (False, True))
    needed = np.interp(at_random, np.maximum.accumulate(suggested), counts, right=np.nan)
    rows = [
        (n, f"{r:.3f}", f"{s:.3f}", f"{m:.0f}", f"{1 - m / n:.0%}")
        for n, r, s, m in zip(counts, at_random, suggested, needed)
    ]
    header = ("Polygons", "Macro F1, random", "Macro F1, suggested", "Suggested polygons that match random", "Saving")
    table(f"Where to annotate: mean of {len(RIVERS) * len(SEEDS)} runs", header, rows)
