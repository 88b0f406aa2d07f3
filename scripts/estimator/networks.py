"""What training the networks shares."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from substrate_mapper.core.features.shipped.dense import FARTHEST


def convolution(inputs: int, outputs: int, size: int = 3, stride: int = 1, gap: int = 1) -> list[nn.Module]:
    padding = gap * ((size - 1) // 2)
    return [nn.Conv2d(inputs, outputs, size, stride, padding, gap, bias=False), nn.BatchNorm2d(outputs), nn.ReLU()]


def in_half_precision(network: nn.Module, pixels: torch.Tensor) -> torch.Tensor:
    """Nearly twice as fast where the processor has bfloat16; elsewhere full precision is the faster."""
    with torch.autocast("cpu", torch.bfloat16, torch.cpu._is_avx512_bf16_supported()):
        return network(pixels.contiguous(memory_format=torch.channels_last)).float()


def fit(network: nn.Module, next_loss: Callable[[], torch.Tensor], steps: int) -> None:
    network.to(memory_format=torch.channels_last).train()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.03, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, steps, pct_start=0.1)

    def update(_step: int) -> None:
        optimiser.step()
        schedule.step()

    descend(network, next_loss, steps, update)


def descend(
    network: nn.Module, next_loss: Callable[[], torch.Tensor], steps: int, update: Callable[[int], None]
) -> None:
    """`update` moves the weights by their gradients. It is given the step, counted from 1."""
    total = 0.0
    stretch = max(steps // 10, 1)
    for step in range(1, steps + 1):
        loss = next_loss()
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2)
        update(step)
        total += loss.item()
        if step % stretch == 0:
            print(f"step {step} of {steps}: loss {total / stretch:.4f}", flush=True)
            total = 0.0
    network.eval()


def fit_perceptron(
    values: np.ndarray,
    truth: np.ndarray,
    outputs: int,
    loss: Callable[[torch.Tensor, torch.Tensor], torch.Tensor],
    path: Path,
    width: int = 32,
    steps: int = 6000,
) -> None:
    """Saves what `core.features.shipped.dense` runs."""
    torch.manual_seed(0)
    centre = values.mean(axis=0)
    spread = values.std(axis=0)
    inputs = torch.from_numpy(((values - centre) / spread).clip(-FARTHEST, FARTHEST))
    wanted = torch.from_numpy(truth)
    network = nn.Sequential(
        nn.Linear(len(centre), width), nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, outputs)
    )

    def next_loss() -> torch.Tensor:
        rows = torch.randint(len(values), (512,))
        return loss(network(inputs[rows]), wanted[rows])

    fit(network, next_loss, steps)
    np.savez(path, centre=centre, spread=spread, **dense_arrays(network))


def dense_arrays(layers: nn.Sequential) -> dict[str, Any]:
    """Of linear layers with an activation between each two."""
    return {
        f"{name}_{number}": values.detach().numpy()
        for number, layer in enumerate(layers[::2])
        for name, values in (("weights", layer.weight), ("biases", layer.bias))
    }


def export(network: nn.Module, channels: int, path: Path) -> None:
    """As ONNX that takes any number of pictures of any size, and that OpenCV 4.6 reads."""
    shapes = {"pixels": {0: "pictures", 2: "rows", 3: "columns"}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        example = (torch.zeros(1, channels, 48, 48),)
        torch.onnx.export(
            network, example, str(path), dynamo=False, opset_version=11, input_names=["pixels"], dynamic_axes=shapes
        )
