"""The river as smooth fields: planform, water depth, grain size and plant cover."""

from typing import NamedTuple

import numpy as np

from .grid import SUN_SLOPE, NodeWindow, blend, ramp
from .noise import Noise

_CORRIDOR_HALF_WIDTH = 20.0  # metres of bars and water on each side of the valley's axis
# Share of the bed that is finer than each D50. Few beds have a D50 of 1-10 mm: the grain-size gap of real rivers.
# Much of the bed is close to a class limit, which is what makes the scene hard to classify.
_FINER_SHARE = (0.0, 0.17, 0.2, 0.24, 0.31, 0.39, 0.5, 0.6, 0.69, 0.79, 0.93, 1.0)
_D50_MM = (0.3, 1.2, 2.0, 7.0, 20.0, 48.0, 64.0, 88.0, 190.0, 256.0, 305.0, 400.0)

_CONFLUENCE = 0.55  # where the tributary joins a fining reach, as a share of its length
_TRIBUTARY_HALF_WIDTH = 1.8  # metres
_LINK_ENDS_MM = (150.0, 55.0, 140.0, 65.0)  # D50 at the two ends of the upper link, and then of the lower
_PATCHES_ABOUT_TREND = ((0, 0.04, 0.07, 0.2, 0.5, 0.8, 1), (-7, -6, -0.8, -0.3, 0, 0.3, 0.8))


class Fields(NamedTuple):
    """The state of the river at the nodes of a window."""

    log2_d50: np.ndarray  # of the median grain size in millimetres
    depth: np.ndarray  # metres of water; negative on dry ground
    plants: np.ndarray  # positive under any vegetation; roughly metres from its edge
    mosaic: np.ndarray  # positive inside the photographed area
    crown: np.ndarray  # the same as ``plants``, for trees and shrubs alone
    tree_shadow: np.ndarray  # the same, for their shadows
    riffle: np.ndarray  # 1 on a riffle, 0 in a pool


class _Channel(NamedTuple):
    offset: np.ndarray  # metres from the centreline
    depth: np.ndarray
    riffle: np.ndarray
    outer_bank: np.ndarray  # positive towards the outside of a bend
    floodplain: np.ndarray  # metres beyond the edge of the active corridor


class Reach:
    """A wandering gravel-bed reach that flows along x. Lengths are metres."""

    def __init__(self, length: float, breadth: float, noise: Noise, fining: bool = False) -> None:
        self._length = length
        self._breadth = breadth
        self._noise = noise
        rng = noise.generator("planform")
        self._wavelength = rng.uniform(88, 108)
        self._amplitude = rng.uniform(8.5, 10.5)
        self._phase = rng.uniform(0, 2 * np.pi)
        self.confluence = _CONFLUENCE * length if fining else None
        self._trees = self._plant_trees()
        self._dry_quantiles, self._wet_quantiles = self._coarseness_quantiles()

    def fields(self, window: NodeWindow) -> Fields:
        x, y = window.nodes()
        channel = self._channel(x, y)
        coarseness = self._coarseness(x, channel)
        dry, wet = (np.interp(coarseness, knots, _FINER_SHARE) for knots in (self._dry_quantiles, self._wet_quantiles))
        finer_share = blend(dry, wet, ramp(channel.depth, -0.3, 0.2))
        crown, tree_shadow = self._canopy(x, y)
        patchy = self.confluence is None
        return Fields(
            log2_d50=np.interp(finer_share, _FINER_SHARE, np.log2(_D50_MM)) if patchy else self._fining(x, finer_share),
            depth=channel.depth,
            plants=np.maximum(self._ground_cover(x, y, channel), crown),
            mosaic=self._mosaic(x, y),
            crown=crown,
            tree_shadow=tree_shadow,
            riffle=channel.riffle,
        )

    def _fining(self, x: np.ndarray, finer_share: np.ndarray) -> np.ndarray:
        """Sternberg's exponential fining in two links, with patches about it and a little sand."""
        end = _CONFLUENCE * self._length
        trend = np.interp(x, (0, end - 1, end + 1, self._length), np.log2(_LINK_ENDS_MM))
        return trend + np.interp(finer_share, *_PATCHES_ABOUT_TREND)

    def _channel(self, x: np.ndarray, y: np.ndarray) -> _Channel:
        smooth = self._noise.smooth
        axis = np.zeros_like(x)
        phase = 2 * np.pi * x / self._wavelength + self._phase + 0.25 * smooth("bends", x, axis, 60)
        bend = np.sin(phase)
        slope = self._amplitude * 2 * np.pi / self._wavelength * np.cos(phase)
        offset = (y - self._breadth / 2 - self._amplitude * bend) / np.hypot(1, slope)
        # Pools lie just downstream of the apex of each bend; the wide, shallow riffles lie between them.
        riffle = np.cos(phase - 0.3) ** 2 + np.zeros_like(y)
        across = offset / (7.2 + 1.8 * riffle + 0.5 * smooth("width", x, axis, 20))
        outer_bank = np.tanh(across) * bend
        section = np.maximum(1 - across**2, 1.2 * (1 - np.abs(across)) - 0.3)
        depth = section * (0.95 - 0.55 * riffle) * (1 + 0.6 * outer_bank)
        if self.confluence is not None:
            from_tributary = np.abs(x - self.confluence - 0.25 * offset) / _TRIBUTARY_HALF_WIDTH
            depth = np.where(offset < 0, np.maximum(depth, 0.3 * (1 - from_tributary**2)), depth)
        depth += 0.075 * smooth("bed", x / 2, offset, 3.5, 4)
        floodplain = np.abs(y - self._breadth / 2 - 0.15 * self._amplitude * bend) - _CORRIDOR_HALF_WIDTH
        return _Channel(offset, depth, riffle, outer_bank, floodplain)

    def _coarseness(self, x: np.ndarray, channel: _Channel) -> np.ndarray:
        """Rank the bed: coarse on riffles and outer banks, fine on bar tops, in patches drawn out by the flow."""
        patches = self._noise.smooth("patches", x / 2.2, channel.offset, 9, 2)
        streaks = self._noise.smooth("streaks", x / 2.5, channel.offset, 1.6, 3)
        bar_top = ramp(np.abs(channel.offset), 5, 22)
        return 1.2 * channel.riffle + 0.8 * channel.outer_bank - 0.7 * bar_top + 0.75 * patches + 0.085 * streaks

    def _coarseness_quantiles(self) -> tuple[np.ndarray, np.ndarray]:
        """Calibrate on the visible dry and wet bed, so that every seed gives each class a fair share of both."""
        x = np.linspace(2, self._length - 2, 400)[None, :]
        y = np.linspace(0, self._breadth, 100)[:, None]
        channel = self._channel(x, y)
        coarseness = self._coarseness(x, channel)
        bare = (self._ground_cover(x, y, channel) < -1) & (self._canopy(x, y)[0] < -0.5)
        dry = bare & (channel.depth < -0.2)
        wet = bare & (channel.depth > 0.15)
        return np.quantile(coarseness[dry], _FINER_SHARE), np.quantile(coarseness[wet], _FINER_SHARE)

    def _ground_cover(self, x: np.ndarray, y: np.ndarray, channel: _Channel) -> np.ndarray:
        cover = channel.floodplain + 1.3 * self._noise.smooth("bank", x / 1.6, y, 6, 5)
        return np.minimum(cover, -6 * channel.depth - 0.5)

    def _mosaic(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        to_side = np.minimum(y, self._breadth - y)
        to_end = np.minimum(x, self._length - x)
        ragged = self._noise.smooth("border", x, y, 9, 4)
        return np.minimum(to_side - 1.6 + 0.8 * ragged, to_end - 0.7 + 0.5 * ragged)

    def _plant_trees(self) -> np.ndarray:
        """Rows of x, y, crown radius and height: stands of trees on the floodplain, willow shrubs on bar tops."""
        rng = self._noise.generator("trees")
        count = int(self._length * self._breadth / 9)
        x = rng.uniform(0, self._length, count)
        y = rng.uniform(0, self._breadth, count)
        channel = self._channel(x, y)
        in_stand = self._noise.smooth("stands", x, y, 14) + rng.normal(0, 0.6, count)
        tree = (channel.floodplain > 0.8) & (channel.depth < -0.1) & (in_stand > 0.1)
        shrub = (channel.floodplain > -7) & (channel.depth < -0.8) & (in_stand > 0.9)
        radius = np.where(tree, rng.uniform(1.3, 3.2, count), rng.uniform(0.4, 1.1, count))
        return np.column_stack([x, y, radius, radius * rng.uniform(1.4, 2.6, count)])[tree | shrub]

    def _canopy(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tree_x, tree_y, radius, height = self._trees.T
        throw = height / SUN_SLOPE / np.sqrt(2)
        crown = _inside_discs(x, y, tree_x, tree_y, radius)
        shadow = np.maximum(
            _inside_discs(x, y, tree_x + throw, tree_y + throw, 0.9 * radius),
            _inside_discs(x, y, tree_x + throw / 2, tree_y + throw / 2, radius),
        )
        boughs = 0.24 * self._noise.smooth("boughs", x, y, 0.9, 2)
        return crown + boughs, shadow - boughs


def _inside_discs(
    x: np.ndarray, y: np.ndarray, centre_x: np.ndarray, centre_y: np.ndarray, radius: np.ndarray
) -> np.ndarray:
    """How far each point of a grid lies inside the discs; never less than -1.5, so that far discs can be skipped."""
    halo = 1.5
    inside = np.full((y.size, x.size), -halo)
    left, right = (np.searchsorted(x[0], centre_x + side * (radius + halo)) for side in (-1, 1))
    top, bottom = (np.searchsorted(y[:, 0], centre_y + side * (radius + halo)) for side in (-1, 1))
    for disc in np.flatnonzero((left < right) & (top < bottom)):
        rows = slice(top[disc], bottom[disc])
        columns = slice(left[disc], right[disc])
        distance = np.hypot(x[:, columns] - centre_x[disc], y[rows] - centre_y[disc])
        inside[rows, columns] = np.maximum(inside[rows, columns], radius[disc] - distance)
    return inside
