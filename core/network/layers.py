"""The two kinds of layer that PyTorch lacks. Needs PyTorch."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from ..learning.learners.linear import Linear


class Residual(nn.Module):
    def __init__(self, layers: Sequence[nn.Module], shortcut: Sequence[nn.Module] = ()) -> None:
        super().__init__()
        self.layers = nn.Sequential(*layers)
        self.shortcut = nn.Sequential(*shortcut)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        return self.shortcut(values) + self.layers(values)


class Head(nn.Module):
    """Class scores: those that the surroundings alone give, and what the network's view of the tile adds to them.

    So the network learns what the surroundings cannot tell. Left to itself, it learns the few bars by heart.
    """

    def __init__(self, seen: int, surroundings: Linear) -> None:
        super().__init__()
        self._weights, self._bias = (torch.tensor(values.tolist()) for values in surroundings.arrays().values())
        self.of_tile = nn.Linear(seen, len(self._bias), bias=False)
        nn.init.normal_(self.of_tile.weight, std=0.02)

    def forward(self, seen: torch.Tensor, surroundings: torch.Tensor) -> torch.Tensor:
        return self.of_tile(seen) + surroundings @ self._weights + self._bias

    def plain(self) -> Linear:
        return Linear(
            np.array(torch.cat([self.of_tile.weight.T, self._weights]).tolist()), np.array(self._bias.tolist())
        )
