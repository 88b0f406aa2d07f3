"""Fit a network with Muon, which needs far fewer steps than Adam for these convolutions."""

from __future__ import annotations

from collections.abc import Callable

import torch
from torch import nn

from ..networks import descend

_RATE = 4e-3
_WARM_UP = 100  # steps


def fit_with_muon(network: nn.Module, next_loss: Callable[[], torch.Tensor], steps: int) -> None:
    """The first and last layers, the biases and the scales are left to Adam."""
    network.to(memory_format=torch.channels_last).train()
    kernels = [weights for weights in network.parameters() if weights.ndim == 4][1:-1]
    others = [weights for weights in network.parameters() if not any(weights is kernel for kernel in kernels)]
    # Muon takes only matrices. These share their memory with the kernels.
    matrices = [kernel.detach().permute(0, 2, 3, 1).view(len(kernel), -1) for kernel in kernels]
    optimisers = (
        torch.optim.Muon(matrices, _RATE, weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, _RATE, weight_decay=0, fused=True),
    )

    def update(step: int) -> None:
        for matrix, kernel in zip(matrices, kernels):
            matrix.grad = kernel.grad.permute(0, 2, 3, 1).reshape(matrix.shape)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _RATE * min(step / _WARM_UP, 1 - (step - 1) / steps)
            optimiser.step()

    descend(network, next_loss, steps, update)
