"""Train one network with augmentation and early stopping. Needs PyTorch."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn

from ..learning.learners.forest import balanced_weights
from ..parallel import thread_count
from ..progress import Progress
from .architectures import build
from .settings import NetworkSettings

_BATCH, _TILES_AN_EPOCH, _FEWEST_STEPS, _LEARNING_RATE = 64, 6400, 10, 2e-3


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
    """Turned, mirrored, and in other light: exposure by up to half again, with a little gamma, tint and saturation.

    More did worse on held-out frames: brightness is much of what tells dry bed from wet.
    """

    def factors(spread: float, channels: int = 1) -> torch.Tensor:
        return torch.exp(spread * (2 * torch.rand(len(tiles), channels, 1, 1) - 1))

    light = torch.rot90((tiles + 1) / 2, int(torch.randint(4, ())), (2, 3))
    light = light.flip(3) if torch.rand(()) < 0.5 else light
    grey = light.mean(dim=1, keepdim=True)
    light = (grey + (light - grey) * factors(0.15)).clamp(0, 1) ** factors(0.1)
    return 2 * (light * factors(0.4) * factors(0.02, 3)).clamp(0, 1) - 1


def scores_of(network: nn.Module, tiles: np.ndarray, progress: Progress) -> np.ndarray:
    """Log probabilities."""
    network.eval()
    rows = []
    with torch.no_grad():
        for start in range(0, len(tiles), 4 * _BATCH):
            progress.check()
            rows += network(scaled(tiles[start : start + 4 * _BATCH])).log_softmax(dim=1).tolist()
    return np.array(rows)


def fit_network(
    tiles: np.ndarray,
    labels: np.ndarray,
    held_out: np.ndarray,
    outputs: int,
    settings: NetworkSettings,
    progress: Progress,
) -> tuple[nn.Sequential, np.ndarray]:
    """The network of the epoch with the least held-out loss; and, by epoch, the loss and accuracy on training and
    on held-out tiles. Classes count equally in all of them.
    """
    frozen, trained = build(settings.architecture, outputs)
    network, rng = nn.Sequential(frozen, trained), np.random.default_rng(settings.seed)
    known, unseen, truth = np.flatnonzero(~held_out), tiles[held_out], labels[held_out]
    chances, weights = balanced_weights(labels[known]) / len(known), balanced_weights(truth)
    steps = max(min(len(known), _TILES_AN_EPOCH) // _BATCH, _FEWEST_STEPS)
    optimiser = torch.optim.AdamW(trained.parameters(), _LEARNING_RATE / (4 if len(frozen) else 1), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps * settings.epochs)
    curves: list[tuple[float, ...]] = []
    best, best_epoch = None, 0
    for epoch, step in progress.steps(range(settings.epochs)):
        trained.train()
        totals = np.zeros(2)
        for number, rows in enumerate(rng.choice(known, (steps, _BATCH), p=chances)):
            step.progress(number / steps)
            scores, wanted = network(augmented(scaled(tiles[rows]))), torch.tensor(labels[rows].tolist())
            loss = nn.functional.cross_entropy(scores, wanted)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            totals += (loss.item(), (scores.argmax(dim=1) == wanted).float().mean().item())
        logs = scores_of(network, unseen, step)
        tested = [
            float(np.average(one, weights=weights))
            for one in (-logs[np.arange(len(truth)), truth], logs.argmax(1) == truth)
        ]
        curves.append((*totals / steps, *tested))
        progress.info(f"Epoch {epoch + 1}: loss {curves[-1][0]:.3f} in training, {tested[0]:.3f} held out.")
        if best is None or tested[0] < curves[best_epoch][2]:
            best, best_epoch = copy.deepcopy(trained.state_dict()), epoch
        elif epoch - best_epoch >= settings.patience:
            break
    trained.load_state_dict(best)
    return network.eval(), np.array(curves)
