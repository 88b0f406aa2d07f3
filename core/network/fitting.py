"""Train one network with augmentation and early stopping. Needs PyTorch."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from ..learning.learners.forest import balanced_weights
from ..learning.learners.linear import Linear, fit_linear
from ..learning.learners.predictor import WeightedRows
from ..running.parallel import thread_count
from ..running.progress import Progress
from .architectures import SEEN, build
from .layers import Head
from .settings import NetworkSettings

_BATCH = 64
_TILES_AN_EPOCH = 6400
_FEWEST_STEPS = 10
_LEARNING_RATE = 2e-3
_STORED_VIEWS = 2


class Examples(NamedTuple):
    pixels: np.ndarray  # (tiles, 3, side, side)
    surroundings: np.ndarray  # (tiles, features)

    def rows(self, chosen: np.ndarray) -> Examples:
        return Examples(self.pixels[chosen], self.surroundings[chosen])


class Fitted(NamedTuple):
    body: nn.Sequential  # from a tile to `SEEN` numbers
    head: Linear  # from those and the surroundings to probabilities
    curves: np.ndarray  # by epoch: the loss and accuracy on training and on held-out tiles


@contextmanager
def own_torch(seed: int, threads: int) -> Iterator[None]:
    """PyTorch's seed and thread count are global, so they are put back."""
    before = torch.get_num_threads()
    torch.set_num_threads(thread_count(threads))
    try:
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(before)


def scaled(tiles: np.ndarray) -> torch.Tensor:
    """Not `from_numpy`, which ties PyTorch to the NumPy that it was built for."""
    values = torch.frombuffer(bytearray(np.ascontiguousarray(tiles)), dtype=torch.uint8).reshape(tiles.shape)
    return values.float() / 127.5 - 1


def augmented(tiles: torch.Tensor) -> torch.Tensor:
    """Turned, mirrored, and in other light: exposure by up to twice, with a little gamma, tint and saturation.

    So it is the surroundings that tell a dry bed from a wet one, and not the exposure.
    """

    def factors(spread: float, channels: int = 1) -> torch.Tensor:
        return torch.exp(spread * (2 * torch.rand(len(tiles), channels, 1, 1) - 1))

    light = torch.rot90((tiles + 1) / 2, int(torch.randint(4, ())), (2, 3))
    light = light.flip(3) if torch.rand(()) < 0.5 else light
    grey = light.mean(dim=1, keepdim=True)
    light = (grey + (light - grey) * factors(0.15)).clamp(0, 1) ** factors(0.1)
    return 2 * (light * factors(0.7) * factors(0.02, 3)).clamp(0, 1) - 1


def through(layers: nn.Module, tiles: np.ndarray, progress: Progress, relit: bool = False) -> torch.Tensor:
    layers.eval()
    parts = []
    with torch.no_grad():
        for start in range(0, len(tiles), _BATCH):
            progress.progress(start / len(tiles))
            batch = scaled(tiles[start : start + _BATCH])
            parts.append(layers(augmented(batch) if relit else batch))
    return torch.cat(parts)


def fit_network(
    examples: Examples,
    labels: np.ndarray,
    held_out: np.ndarray,
    outputs: int,
    settings: NetworkSettings,
    progress: Progress,
) -> Fitted:
    """The network of the epoch with the least held-out loss. Classes count equally in every loss and accuracy."""
    frozen, trained = build(settings)
    rng = np.random.default_rng(settings.seed)
    known = examples.rows(~held_out)
    unseen = examples.rows(held_out)
    truth = labels[held_out]
    labels = labels[~held_out]
    around, around_unseen = (torch.tensor(part.surroundings.tolist()) for part in (known, unseen))
    alone = WeightedRows(known.surroundings, labels, balanced_weights(labels), outputs)
    head = Head(SEEN, fit_linear(alone, progress.part(0, 0)))
    views = None
    if len(frozen) and isinstance(frozen[-1], nn.AdaptiveAvgPool2d):
        # What comes out of such frozen layers is small enough to keep, and then an epoch costs next to nothing.
        steps_of_views = progress.part(0, 0.75).steps(range(_STORED_VIEWS))
        views = torch.stack([through(frozen, known.pixels, step, relit=True) for _, step in steps_of_views])
        stored = through(frozen, unseen.pixels, progress.part(0.75, 0.85))
        progress = progress.part(0.85, 1)

    chances = balanced_weights(labels) / len(labels)
    weights = balanced_weights(truth)
    steps = max(min(len(labels), _TILES_AN_EPOCH) // _BATCH, _FEWEST_STEPS)
    both = nn.ModuleList([trained, head])
    # Pretrained layers are only nudged.
    rate = _LEARNING_RATE / (4 if len(frozen) and views is None else 1)
    groups = [{"params": trained.parameters(), "lr": rate}, {"params": head.parameters()}]
    optimiser = torch.optim.AdamW(groups, _LEARNING_RATE, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps * settings.epochs)
    curves: list[tuple[float, ...]] = []
    best = None
    best_epoch = 0
    for epoch, step in progress.steps(range(settings.epochs)):
        both.train()
        totals = np.zeros(2)
        for number, rows in enumerate(rng.choice(len(labels), (steps, _BATCH), p=chances).tolist()):
            step.progress(0.9 * number / steps)
            inputs = (
                frozen(augmented(scaled(known.pixels[rows]))) if views is None else views[number % len(views), rows]
            )
            scores = head(trained(inputs), around[rows])
            wanted = torch.tensor(labels[rows].tolist())
            loss = nn.functional.cross_entropy(scores, wanted)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            totals += (loss.item(), (scores.argmax(dim=1) == wanted).float().mean().item())
        both.eval()
        seen = (
            through(nn.Sequential(frozen, trained), unseen.pixels, step.part(0.9, 1))
            if views is None
            else trained(stored)
        )
        logs = np.array(head(seen, around_unseen).log_softmax(dim=1).tolist())
        tested = [
            float(np.average(one, weights=weights))
            for one in (-logs[np.arange(len(truth)), truth], logs.argmax(1) == truth)
        ]
        curves.append((*totals / steps, *tested))
        progress.info(f"Epoch {epoch + 1}: loss {curves[-1][0]:.3f} in training, {tested[0]:.3f} held out.")
        if best is None or tested[0] < curves[best_epoch][2]:
            best = copy.deepcopy(both.state_dict())
            best_epoch = epoch
        elif epoch - best_epoch >= settings.patience:
            break
    both.load_state_dict(best)
    return Fitted(nn.Sequential(frozen, trained).eval(), head.plain(), np.array(curves))
