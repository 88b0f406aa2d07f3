"""Facies: clusters of pebble counts, ordered from fine to coarse and named."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..classes.names import class_key, class_text
from ..errors import SubstrateError
from ..gis.tables.layer import Layer, new_layer
from ..running.progress import Progress, listing
from . import clustering
from .pebbles import PebbleCount
from .settings import FaciesSettings

FACIES_FIELD = "substrate"
SHARE_PREFIX = "share_"
SAND = "Sand"
PERCENTILES = ("d16", "d50", "d84")
_FEWEST_PLOTS = 6
_MOST_PLOTS = 5000
_MOST_SUGGESTED = 10
# What a size class is called, by the upper limit of its middle in millimetres.
_SIZE_NAMES = (
    (2, "sand"),
    (5.6, "fine gravel"),
    (22.6, "gravel"),
    (64, "large gravel"),
    (256, "cobble"),
    (np.inf, "boulder"),
)
_DOMINANT = 0.58
_EVEN = 0.15


@dataclass(frozen=True)
class Facies:
    counts: list[PebbleCount]
    settings: FaciesSettings
    shares: np.ndarray  # (plots, size classes)
    percentiles: np.ndarray  # (plots, 3)
    tree: np.ndarray  # SciPy's linkage
    labels: np.ndarray  # each plot's place in `names`
    names: tuple[str, ...]
    stability: list[clustering.Stability]
    suggested: int

    @property
    def is_clustered(self) -> bool:
        return bool(len(self.tree))

    @property
    def size_classes(self) -> list[str]:
        """Such as "under 5.6 mm"."""
        breaks = self.settings.breaks
        middle = (f"{low:g} to {high:g} mm" for low, high in zip(breaks, breaks[1:]))
        return [f"under {breaks[0]:g} mm", *middle, f"over {breaks[-1]:g} mm"]

    @property
    def variables(self) -> dict[str, np.ndarray]:
        """Each plot's percentiles and shares, by column name."""
        shares = [SHARE_PREFIX + name.replace(" ", "_").replace(".", "p") for name in self.size_classes]
        return dict(zip((*PERCENTILES, *shares), np.hstack([self.percentiles, self.shares]).T))

    def plot_columns(self) -> dict[str, list]:
        return {
            "plot": [count.plot for count in self.counts],
            FACIES_FIELD: [self.names[label] for label in self.labels],
            "pebbles": [float(count.counts.sum()) for count in self.counts],
            **{name: values.round(4).tolist() for name, values in self.variables.items()},
        }

    def table(self, with_sand: bool) -> Layer:
        """Each facies' mean distribution. Pure sand is all in the classes that hold 1 mm."""
        columns: dict[str, list] = {FACIES_FIELD: list(self.names), "plots": np.bincount(self.labels).tolist()}
        columns |= {n: clustering.cluster_means(v, self.labels).round(4).tolist() for n, v in self.variables.items()}
        if with_sand:
            shares = np.eye(self.shares.shape[1])[np.searchsorted(self.settings.breaks, 1)].tolist()
            for values, value in zip(columns.values(), (SAND, 0, None, None, None, *shares)):
                values.append(value)
        return new_layer(columns)


def find_facies(counts: list[PebbleCount], settings: FaciesSettings, progress: Progress) -> Facies:
    if not 0 < len(counts) <= _MOST_PLOTS or _FEWEST_PLOTS <= len(counts) <= settings.count:
        raise SubstrateError(
            f"There are {len(counts)} plots, but clustering needs from {max(_FEWEST_PLOTS, settings.count + 1)} to "
            f"{_MOST_PLOTS}. Check that the plot field names the plot, and not the pebble or the river."
        )
    shares = np.array([count.shares(settings.breaks) for count in counts])
    percentiles = np.array([count.percentiles() for count in counts])
    if len(counts) < _FEWEST_PLOTS:
        progress.warn(
            f"Clustering needs {_FEWEST_PLOTS} plots, and there {'is' if len(counts) == 1 else 'are'} {len(counts)}. "
            "Each gets its sizes and shares, and is a facies of its own."
        )
        order = np.lexsort((percentiles[:, 2], percentiles[:, 1]))
        names = _given_names(settings.names, len(order)) or _names(
            shares[order], percentiles[order, 1], settings.breaks
        )
        return Facies(
            counts=counts,
            settings=settings,
            shares=shares,
            percentiles=percentiles,
            tree=np.empty((0, 4)),
            labels=np.argsort(order),
            names=names,
            stability=[],
            suggested=len(counts),
        )
    values = clustering.scaled(np.hstack([shares, np.log(percentiles)]) if settings.use_percentiles else shares)
    distinct = len(np.unique(values.round(6), axis=0))
    if distinct < max(settings.count, 2):
        raise SubstrateError(
            f"The plots show only {distinct} different mixtures of the size classes. Check the unit and the breaks "
            f"({listing(settings.breaks)} mm), or ask for fewer facies."
        )
    most = min(_MOST_SUGGESTED, len(counts) // 3, distinct)
    stability = clustering.stability(values, range(2, max(most, settings.count) + 1), progress)
    tree = clustering.ward(values)
    suggested = _suggested(tree, stability[: most - 1])
    labels = clustering.cut(tree, settings.count or suggested)
    sizes = clustering.cluster_means(percentiles, labels)
    order = np.lexsort((sizes[:, 2], sizes[:, 1]))
    labels = np.argsort(order)[labels]
    names = _given_names(settings.names, len(order)) or _names(
        clustering.cluster_means(shares, labels), sizes[order, 1], settings.breaks
    )
    return Facies(
        counts=counts,
        settings=settings,
        shares=shares,
        percentiles=percentiles,
        tree=tree,
        labels=labels,
        names=names,
        stability=stability,
        suggested=suggested,
    )


def _suggested(tree: np.ndarray, cuts: list[clustering.Stability]) -> int:
    """The fewest facies that are nearly as clear as any, among cuts that leave each enough plots to train on."""
    usable = [one for one in cuts if np.bincount(clustering.cut(tree, one.facies)).min() >= 3] or cuts[:1]
    return next(one.facies for one in usable if one.separation >= 0.9 * max(other.separation for other in usable))


def _given_names(names: tuple[str, ...], count: int) -> tuple[str, ...]:
    texts = tuple(filter(None, map(class_text, names)))
    if names and not len(names) == len(set(map(class_key, texts))) == count:
        raise SubstrateError(
            f"There are {count} facies. Give as many different names, from the finest to the coarsest."
        )
    return texts


def _names(means: np.ndarray, medians: np.ndarray, breaks: tuple[float, ...]) -> tuple[str, ...]:
    limits = np.array([breaks[0] / 2, *breaks, 2 * breaks[-1]])
    words = [next(word for top, word in _SIZE_NAMES if middle < top) for middle in np.sqrt(limits[:-1] * limits[1:])]
    words[0] = words[0] if breaks[0] <= 2 or words[0] == "sand" else f"sand and {words[0]}"
    names = []
    for shares in means:
        first, second = (words[place] for place in np.argsort(-shares, kind="stable")[:2])
        alone = shares.max() >= _DOMINANT or first == second
        names.append(
            "Equal mix" if np.ptp(shares) < _EVEN else (first if alone else f"{first} with {second}").capitalize()
        )
    sized = [
        f"{name} {median:.0f} mm" if names.count(name) > 1 or name == SAND else name
        for name, median in zip(names, medians)
    ]
    return tuple(f"{name} no. {n}" if sized.count(name) > 1 else name for n, name in enumerate(sized, 1))
