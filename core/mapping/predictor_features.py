"""Features of predictor rasters, joined to those of any imagery."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..blocks.tiling import TILE
from ..errors import SubstrateError
from ..features.catalogue import STATISTICS, predictor_feature, predictor_features
from ..gis.georeferencing.grid import Grid, Window
from ..gis.rasters.measurements.overlay import Overlay
from ..gis.rasters.measurements.predictors import PredictorBand, Predictors
from ..learning.model.model import Model
from ..running.progress import Progress
from .predictor_shift import Shift, apparent_shift, offsets_to_remove, plot_shifts
from .sources import FeatureSource

_CODES = ("flow_direction",)  # bands whose values name things, and have no mean
_SAMPLE_STEP = 8  # blocks between those that are held against the training range


def _holds_codes(name: str, band: PredictorBand) -> bool:
    return name in _CODES or band.short in _CODES


class PredictorBlocks:
    """Predictors as they lie on a block grid."""

    def __init__(self, predictors: Predictors, grid: Grid, progress: Progress) -> None:
        self.bands = predictors.bands
        self._grid = grid
        self.shifts: dict[str, Shift] = {}
        self._offsets: dict[str, float] = {}
        surfaces = dict.fromkeys(band.surface for band in self.bands.values())
        self.overlays = {surface: Overlay(surface, grid, progress) for surface in surfaces}
        # A spread needs 2 x 2 cells in a block, and roughness about a plane 3 x 3.
        self.names = tuple(
            predictor_feature(statistic, name)
            for name, band in self.bands.items()
            for statistic in STATISTICS[
                : 1 if _holds_codes(name, band) else max(int(self.overlays[band.surface].placement.ratio + 0.02), 1)
            ]
        )

    def check_offers(self, features: Sequence[str]) -> None:
        for feature in predictor_features(features).values():
            if feature.name not in self.names:
                raise SubstrateError(
                    f"The model uses the spread of '{feature.predictor}' inside a block, but that raster "
                    "is too coarse to have one. Give a raster as fine as the one that it was trained on."
                )

    def compare_levels(self, model: Model, match: bool, progress: Progress) -> None:
        """Say which predictors have shifted since training. With `match`, their offsets are removed from now on."""
        self.shifts = plot_shifts(model, self.read, self._grid, progress)
        offsets = offsets_to_remove(model, self.shifts, match, progress)
        coded = [predictor_feature("mean", name) for name, band in self.bands.items() if _holds_codes(name, band)]
        self._offsets = {feature: offset for feature, offset in offsets.items() if feature not in coded}

    def read(self, window: Window, features: Sequence[str]) -> dict[str, np.ndarray]:
        by_surface = defaultdict(list)
        planes = {}
        for name, feature in predictor_features(features).items():
            band = self.bands[feature.predictor]
            if _holds_codes(feature.predictor, band):
                planes[name] = self.overlays[band.surface].at_centres(window, band.number)
            else:
                by_surface[band.surface].append((name, STATISTICS.index(feature.statistic), band.number))
        for surface, wanted in by_surface.items():
            numbers = sorted({number for *_, number in wanted})
            summary = self.overlays[surface].summary(window, numbers, any(statistic for _, statistic, _ in wanted))
            planes.update({feature: summary[statistic, numbers.index(number)] for feature, statistic, number in wanted})
        return {name: plane - np.float32(self._offsets.get(name, 0)) for name, plane in planes.items()}


class JoinedFeatures(FeatureSource):
    """`image`, where there is one, says which blocks are real, even if none of its features is used."""

    def __init__(
        self, image: FeatureSource | None, predictors: PredictorBlocks, grid: Grid, names: Sequence[str]
    ) -> None:
        super().__init__(grid, names)
        self.image = image
        self._predictors = predictors
        self._seen: list[np.ndarray] = []
        self._sample: list[np.ndarray] = []

    def tiles(self) -> list[Window]:
        if self.image:
            return self.image.tiles()
        overlays = self._predictors.overlays.values()
        return [tile for tile in self.grid.window.tiles(TILE, TILE) if all(one.reaches(tile) for one in overlays)]

    def read(self, window: Window) -> np.ndarray:
        return self._joined(window, self.image.read(window) if self.image else None)

    def read_with_coverage(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        own, coverage = self.image.read_with_coverage(window) if self.image else (None, np.ones(window.shape))
        return self._joined(window, own), coverage

    def _joined(self, window: Window, own: np.ndarray | None) -> np.ndarray:
        if own is not None and not self._predictors.bands and self.image and self.image.names == self.names:
            return own
        planes = self._predictors.read(window, self.names)
        if own is not None and self.image:
            planes.update(zip(self.image.names, own))
        values = np.array([planes[name] for name in self.names], np.float32)
        if own is not None:
            values[:, np.isnan(own[0])] = np.nan
        self._seen.append(np.array([np.fmin.reduce(values, (1, 2)), np.fmax.reduce(values, (1, 2))]))
        step = _SAMPLE_STEP if self.grid.width * self.grid.height > 10_000 else 1
        some = values[:, ::step, ::step].reshape(len(values), -1)
        self._sample.append(some[:, np.isfinite(some).all(axis=0)])
        return values

    def check_ranges(self, model: Model, progress: Progress) -> None:
        """After mapping: refuse a predictor that has the right name, but nothing in common with its training values."""
        trained = model.novelty.examples * model.novelty.spread + model.novelty.centre
        for name, feature in predictor_features(self.names).items():
            if not (feature.statistic == "mean" and self._seen):
                continue
            index = self.names.index(name)
            predictor = feature.predictor
            seen = np.array([one[:, index] for one in self._seen])
            low, high = np.sort(trained[:, index])[[0, -1]]
            least = np.fmin.reduce(seen[:, 0])
            most = np.fmax.reduce(seen[:, 1])
            slack = (high - low) / 4
            if slack > 1e-9 and (least > high + slack or most < low - slack):
                raise SubstrateError(
                    f"The predictor '{predictor}' runs from {least:.4g} to {most:.4g}, but the model was trained on "
                    f"{low:.4g} to {high:.4g}. Check that it is the same quantity, in the same unit. If only its level "
                    "has shifted, switch on MATCH_LEVELS."
                )
            sample = np.concatenate([one[index] for one in self._sample])
            strange = np.count_nonzero((sample < low - slack) | (sample > high + slack)) / max(len(sample), 1)
            if predictor not in self._predictors.shifts and (offset := apparent_shift(trained[:, index], sample)):
                progress.warn(
                    f"The level of the predictor '{predictor}' may have shifted: its values look like those in "
                    f"training with an offset of {offset:+.2g}. If so, the map is wrong. MATCH_LEVELS removes an "
                    "offset where a survey overlaps the training blocks; otherwise calibrate the survey, or train "
                    "on it."
                )
            if slack > 1e-9 and strange > 0.2:
                progress.warn(
                    f"About {strange:.0%} of the predictor '{predictor}' is well outside the {low:.4g} to {high:.4g} "
                    "that the model was trained on. Check its unit, and look at the unfamiliar blocks."
                )
