"""Fit a network with Muon, which needs far fewer steps than Adam for these convolutions."""

from __future__ import annotations

from collections.abc import Callable

import torch
from torch import nn

from .networks import descend

_RATE = 4e-3
_WARM_UP = 100  # steps
_MOMENTUM = 0.95
_DECAY = 0.05
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # the weights of the powers 1, 3 and 5


def fit_with_muon(network: nn.Module, next_loss: Callable[[], torch.Tensor], steps: int) -> None:
    """The first and last layers, the biases and the scales are left to Adam."""
    network.to(memory_format=torch.channels_last).train()
    kernels = [weights for weights in network.parameters() if weights.ndim == 4][1:-1]
    others = [weights for weights in network.parameters() if not any(weights is kernel for kernel in kernels)]
    adam = torch.optim.AdamW(others, _RATE, weight_decay=0, fused=True)
    momenta = [torch.zeros_like(kernel) for kernel in kernels]

    @torch.no_grad()
    def update(step: int) -> None:
        rate = _RATE * min(step / _WARM_UP, 1 - (step - 1) / steps)
        adam.param_groups[0]["lr"] = rate
        adam.step()
        for kernel, momentum in zip(kernels, momenta):
            momentum.lerp_(kernel.grad, 1 - _MOMENTUM)
            direction = _orthogonal(kernel.grad.lerp(momentum, _MOMENTUM).flatten(1))
            kernel.mul_(1 - rate * _DECAY)
            # This length makes a step as large as one of Adam's.
            kernel.sub_(direction.view(kernel.shape), alpha=0.2 * rate * max(direction.shape) ** 0.5)

    descend(network, next_loss, steps, update)


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    """With every singular value near 1. PyTorch's own Muon works in bfloat16, which is slow on most processors."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T.contiguous()
    matrix = matrix / (matrix.norm() + 1e-7)
    first, third, fifth = _NEWTON_SCHULZ
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = first * matrix + (third * gram + fifth * gram @ gram) @ matrix
    return matrix
