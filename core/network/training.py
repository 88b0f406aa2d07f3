"""Hold tiles out, train a network, score it, and make a model of it."""

from __future__ import annotations

from dataclasses import asdict, dataclass

import numpy as np

from ..classes.names import check_class_count, ordered_classes
from ..errors import SubstrateError
from ..features.catalogue import TILE_CONTEXT
from ..learning.evaluation.calibration import Calibration, fit_calibration
from ..learning.evaluation.scores import Scores
from ..learning.learners.micro_classes import Folded, split_by_site
from ..learning.learners.network import Network, network_features
from ..learning.model.model import Model
from ..learning.model.novelty import MAX_EXAMPLES, Novelty
from ..printed_results import named, printed
from ..running.progress import Progress, listing
from .settings import InputScaling, NetworkSettings
from .tiles import Tiles

_FEWEST_TILES = 20
_HELD_OUT_SHARE = 0.2
_IMAGENET = np.array([(0.485, 0.456, 0.406), (0.229, 0.224, 0.225)])


@dataclass(frozen=True)
class NetworkTraining:
    model: Model
    settings: NetworkSettings
    tiles: list[int]  # of each class
    unit: str  # what was held out
    scores: Scores
    curves: np.ndarray  # (epochs, 4): loss and accuracy in training, and held out
    warnings: list[str]

    def __repr__(self) -> str:
        return printed(
            self,
            f"{sum(self.tiles)} tiles, held-out macro F1 {self.scores.macro_f1:.2f}",
            named("F1", self.model.classes, self.scores.f1),
        )


def input_mixing(scaling: InputScaling, blue_first: bool = False) -> np.ndarray:
    factor, shift = ((1 / 255, 0), (1, 0), (1 / 127.5, -1), (1 / 255 / _IMAGENET[1], -_IMAGENET[0] / _IMAGENET[1]))[
        scaling
    ]
    mixing = np.vstack([np.eye(3) * factor, np.zeros(3) + shift])
    return np.ascontiguousarray(mixing[:, ::-1]) if blue_first else mixing


def network_model(network: Network, classes: tuple[str, ...], owners: np.ndarray, pixel_size: float) -> Model:
    """Of an imported network. `owners` holds the class of each output."""
    count = len(owners)
    never_strange = Novelty(np.zeros((1, count)), np.zeros(count), np.full(count, 1e9))
    predictor = Folded(network, owners.astype(np.int64), len(classes))
    return Model(
        predictor=predictor,
        classes=classes,
        features=network_features(count),
        block_size=network.side * pixel_size,
        pixel_size=pixel_size,
        white_levels={},
        calibration=Calibration(),
        novelty=never_strange,
    )


def check_tiles(tiles: Tiles, named: set[str], side: int) -> tuple[str, ...]:
    """The classes. `named` are those that the user labelled."""
    classes = ordered_classes(tiles.names.tolist())
    check_class_count(classes, "class")
    counts = {name: int((tiles.names == name).sum()) for name in (*classes, *sorted(named))}
    if len(classes) < 2 or min(counts.values()) < _FEWEST_TILES:
        found = listing(f"{name} {count}" for name, count in counts.items()) or "none"
        raise SubstrateError(
            f"There are too few tiles of {side} pixels ({found}). A network needs two classes with {_FEWEST_TILES}, "
            "and does better with a thousand. Label more ground, use smaller tiles, or use 'Map substrate'."
        )
    return classes


def train_tiles(
    tiles: Tiles,
    pixels: np.ndarray,
    surroundings: np.ndarray,
    classes: tuple[str, ...],
    pixel_size: float,
    settings: NetworkSettings,
    threads: int,
    progress: Progress,
) -> NetworkTraining:
    from .architectures import SEEN
    from .export import to_onnx
    from .fitting import Examples, fit_network, own_torch

    labels = np.array([classes.index(name) for name in tiles.names])
    sites = np.unique(tiles.sites).tolist()
    if (settings.micro_classes or settings.hold_out_frames) and len(sites) < 2:
        raise SubstrateError(
            "Only one orthophoto has tiles, so none is left to test on. Give one for each frame or site."
        )
    targets, owners = split_by_site(labels, tiles.sites * settings.micro_classes)
    by_frame = settings.hold_out_frames and not settings.micro_classes
    groups = np.unique(tiles.sites if by_frame else tiles.groups, return_inverse=True)[1]
    shares = np.zeros((len(labels), len(classes)))
    examples = Examples(pixels, surroundings)

    def features(rows: np.ndarray, step: Progress) -> np.ndarray:
        return np.hstack([reader.look_at(pixels[rows], step), surroundings[rows]])

    for left_out, step in progress.steps([*sites, None] if settings.micro_classes else [None]):
        used = tiles.sites != left_out
        held_out = _held_out(targets[used], groups[used], settings.seed)
        with own_torch(settings.seed, threads):
            body, head, curves = fit_network(examples.rows(used), targets[used], held_out, len(owners), settings, step)
        onnx = to_onnx(body, settings.tile_size, SEEN)
        mixing = input_mixing(InputScaling.MINUS_ONE_TO_ONE)
        reader = Network(onnx, mixing, 0, SEEN, classifies=False)
        predictor = Folded(head, owners, len(classes))
        scored = ~used if settings.micro_classes else held_out
        if scored.any():
            shares[scored] = predictor.probabilities(features(scored, step))
    tested = np.ones(len(labels), bool) if settings.micro_classes else held_out
    scores = Scores.of(labels[tested], shares[tested].argmax(axis=1), len(classes))
    untested = [f"'{name}'" for name, f1 in zip(classes, scores.f1) if np.isnan(f1)]
    warnings = [f"No tile of {listing(untested)} could be held out. Label each class in several places."] * bool(
        untested
    )
    names = (*network_features(SEEN), *TILE_CONTEXT)
    block_size = settings.tile_size * pixel_size
    # The first tiles are one of each group, so these are of several.
    some = np.arange(min(len(labels), MAX_EXAMPLES))
    patches = np.unique(np.column_stack([tiles.sites, tiles.groups])[some], axis=0, return_inverse=True)[1].ravel()
    model = Model(
        predictor=predictor,
        classes=classes,
        features=names,
        block_size=block_size,
        pixel_size=pixel_size,
        white_levels={},
        calibration=fit_calibration(shares[tested], labels[tested]),
        novelty=Novelty.of_rows(features(some, progress), patches),
        record={"settings": asdict(settings), "learner": "tile network", "scores": {"spatial": scores.record()}},
        reader=reader,
    )
    unit = "site" if settings.micro_classes else "frame" if by_frame else "patch"
    return NetworkTraining(
        model=model,
        settings=settings,
        tiles=np.bincount(labels).tolist(),
        unit=unit,
        scores=scores,
        curves=curves,
        warnings=warnings,
    )


def _held_out(labels: np.ndarray, groups: np.ndarray, seed: int) -> np.ndarray:
    """Whole groups with about a fifth of each class, the rarest class first. Every class keeps 40% to train on."""
    counts = np.zeros((groups.max() + 1, labels.max() + 1))
    np.add.at(counts, (groups, labels), 1)
    shares = counts / np.maximum(counts.sum(axis=0), 1)
    chosen = np.zeros(len(counts), bool)
    order = np.random.default_rng(seed).permutation(len(counts))
    for label in np.argsort(counts.sum(axis=0), kind="stable"):
        for group in order[shares[order, label] > 0]:
            taken = shares[chosen].sum(axis=0)
            if taken[label] < 0.75 * _HELD_OUT_SHARE and (taken + shares[group]).max() <= 0.6:
                chosen[group] = True
    if not chosen.any():
        raise SubstrateError("No polygon or frame can be left out to test on. Label each class in several places.")
    return chosen[groups]
