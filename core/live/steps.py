"""What is done after each stroke. Every step is one of `map_substrate` or `suggest_annotations`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..assessment.suggestions import find_candidates, rank
from ..classes.names import class_key, class_text
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Window
from ..gis.rasters.measurements.predictors import Predictors
from ..gis.tables.layer import Layer
from ..learning.model.model import Model
from ..learning.samples import sample_table as table
from ..learning.samples.sample_table import Samples, read_samples
from ..learning.training import train, untested_model
from ..mapping.corrections import Corrections
from ..mapping.predict import TilePredictor, smoothing_for, winners
from ..mapping.predictor_features import PredictorBlocks
from ..mapping.scene import Scene
from ..running.parallel import run_jobs, thread_count
from ..running.progress import Progress, listing
from ..settings import BlockSettings, CleaningSettings, ComputeSettings, SamplingSettings, TrainingSettings
from ..workflows.step_by_step.training_samples import Annotations, sample_layer
from .events import Picture, Places, Review
from .finished import FinishedFeatures, Thinned

MOST_CELLS = 50_000  # in a picture. A wider view shows only every so many blocks.
PATCHES_FOR_A_SCORE = 3
_PLACES = 10
_CELLS_FOR_PLACES = 45_000


@dataclass(frozen=True)
class Strokes:
    layer: Layer
    class_field: str
    edition: int


@dataclass(frozen=True)
class Learned:
    edition: int
    blocks: Layer
    samples: Samples
    model: Model


def learn(features: FinishedFeatures, strokes: Strokes, threads: int, progress: Progress) -> Learned:
    """The tiles under the strokes must be finished."""
    if len(set(filter(None, map(_key, strokes.layer.column(strokes.class_field))))) < 2:
        raise SubstrateError("Paint a patch each of two classes, and the map appears.")
    photo = features.photo
    compute = ComputeSettings(threads)
    with Predictors((), (), progress, False) as none:
        scene = Scene(features, PredictorBlocks(none, features.grid, progress), photo.grid, features.side, [])
        drawn = Annotations(strokes.layer, strokes.class_field, SamplingSettings(site="live"))
        blocks = sample_layer(scene, drawn, BlockSettings(), compute, progress)
    samples = read_samples(blocks, progress)
    return Learned(strokes.edition, blocks, samples, untested_model(samples, threads, progress))


def _key(value: object) -> str:
    return class_key(class_text(value) or "")


def draw(
    features: FinishedFeatures,
    learned: Learned,
    view: Window,
    corrections: Corrections | None,
    threads: int,
    progress: Progress,
) -> Picture:
    model = learned.model
    step = math.ceil(math.sqrt(view.width * view.height / MOST_CELLS))
    # Blocks that are no neighbours cannot be smoothed.
    smoothing = smoothing_for(model, CleaningSettings()) if step == 1 else 0
    predictor = TilePredictor(Thinned(features, model.features, step), model, None, smoothing, progress)
    cells = view.scaled(1 / step)
    strips = list(cells.tiles(cells.width, math.ceil(cells.height / min(thread_count(threads), 4))))
    shares = np.concatenate(run_jobs(predictor.probabilities, strips, threads, progress), axis=1)
    codes = winners(shares)
    ranked = np.sort(np.nan_to_num(shares), axis=0)
    doubt = 1 - ranked[-1] + ranked[-2]
    classes = model.classes
    window = cells.scaled(step)
    if corrections:
        classes = corrections.classes(classes)
        place = np.s_[window.top : window.bottom : step, window.left : window.right : step]
        codes, overruled = corrections.applied(codes, place, classes)
        doubt[overruled] = 0
    doubt = (255 * doubt * (codes > 0)).round()
    return Picture(learned.edition, window, step, classes, *(one.astype(np.uint8).tobytes() for one in (codes, doubt)))


def next_places(features: FinishedFeatures, learned: Learned, threads: int, progress: Progress) -> Places:
    """A large orthophoto is searched on a lattice of patches of 3 x 3 blocks."""
    imaged = sum(tile.width * tile.height for tile in features.imaged(features.under(features.grid.window)))
    period = max(math.ceil(3 * math.sqrt(imaged / _CELLS_FOR_PLACES)), 3)
    patches = Thinned(features, learned.model.features, period, 3)
    found = find_candidates(TilePredictor(patches, learned.model, None, 0, progress), learned.model, threads, progress)
    if found and period > 3:
        middles = (found.places % 3 == 1).all(axis=1)
        kept = {name: getattr(found, name)[middles] for name in ("shares", "doubt", "novelty", "looks")}
        found = replace(found, step=period * found.step, places=patches.original(found.places[middles]), **kept)
    painted = np.column_stack([learned.blocks.column(name) for name in (table.BLOCK_COLUMN, table.BLOCK_ROW)])
    counts = learned.samples.polygons_per_class()
    picks = rank(found, painted, counts, _PLACES) if found and len(found.places) else []
    blocks = tuple((pick.column, pick.row) for pick in picks)
    return Places(learned.edition, blocks, tuple(pick.reason for pick in picks))


def review(learned: Learned, warnings: list[str], threads: int, progress: Progress) -> Review:
    """The scores and advice that the mapping report would give, after the `warnings` that have gathered by the end."""
    samples = learned.samples
    training = train(samples, None, TrainingSettings(), threads, progress)
    enough = samples.groups_per_class() >= PATCHES_FOR_A_SCORE
    f1 = {
        name: float(training.spatial.f1[label]) if training.spatial and enough[label] else None
        for label, name in enumerate(samples.classes)
    }
    owners = list(zip(map(str, learned.blocks.column(table.POLYGON)), learned.blocks.geometries or []))
    suspects = tuple(
        tuple(block for owner, block in owners if block and owner == suspect.polygon) for suspect in training.suspects
    )
    thin = listing(name for name, score in f1.items() if score is None)
    more = [f"Paint at least {PATCHES_FOR_A_SCORE} separate patches each of {thin}, far apart."] if thin else []
    return Review(learned.edition, f1, tuple(dict.fromkeys((*warnings, *more, *training.advice))), suspects)
