"""A pretrained ResNet's first two stages, from Hugging Face or a folder. Needs PyTorch.

The later stages would see a tile as a cell or two, and know objects where a bed has only texture.
"""

from __future__ import annotations

import json
from pathlib import Path

import torch
from torch import nn

from ..errors import SubstrateError
from .layers import Residual

_WEIGHTS = "model.safetensors"
_SETTINGS = "config.json"
_IMAGENET = {"mean": (0.485, 0.456, 0.406), "std": (0.229, 0.224, 0.225)}
_EXAMPLE = "timm/resnet18.a1_in1k"


def resnet_stages(name: str) -> tuple[list[nn.Module], int]:
    """The layers, which take tiles scaled from -1 to 1, and the channels that come out."""
    from safetensors import SafetensorError
    from safetensors.torch import load_file

    folder = Path(name).expanduser()
    folder = folder.parent if folder.is_file() and folder.name == _WEIGHTS else folder
    folder = folder if folder.is_dir() else _downloaded(name)
    try:
        weights = {key: values.float() for key, values in load_file(folder / _WEIGHTS).items()}
        record = json.loads((folder / _SETTINGS).read_text("utf-8")) if (folder / _SETTINGS).exists() else {}
        layers = [_scaling(_IMAGENET | record.get("pretrained_cfg", {})), *_stages(weights)]
        return layers, nn.Sequential(*layers).eval()(torch.zeros(1, 3, 32, 32)).shape[1]
    except (OSError, SafetensorError, ValueError, KeyError, TypeError, AttributeError, RuntimeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())[:200]
        raise SubstrateError(
            f"The backbone '{name}' is not a plain ResNet in timm's layout ({cause}). Give a name such as {_EXAMPLE}, "
            f"or a folder with that model's {_WEIGHTS}."
        ) from error


def _downloaded(name: str) -> Path:
    from huggingface_hub import hf_hub_download, utils

    # QGIS on Windows has no console for a progress bar.
    quiet = utils.are_progress_bars_disabled()
    utils.disable_progress_bars()
    try:
        hf_hub_download(name, _SETTINGS)  # nosec B615: plain settings, of the model that the user named
        return Path(hf_hub_download(name, _WEIGHTS)).parent  # nosec B615: safetensors hold no code
    except Exception as error:  # the kinds differ with the version, and with its HTTP library
        raise SubstrateError(
            f"The backbone '{name}' is no folder, and could not be fetched from Hugging Face "
            f"({' '.join(str(error).split())[:200]}). Check the name, such as {_EXAMPLE}. Without the internet, "
            f"download its {_WEIGHTS} elsewhere and give the folder that holds it."
        ) from error
    finally:
        if not quiet:
            utils.enable_progress_bars()


def _scaling(expected: dict) -> nn.Module:
    mean, spread = (torch.tensor(expected[name], dtype=torch.float32) for name in ("mean", "std"))
    layer = nn.Conv2d(3, 3, 1)
    layer.load_state_dict({"weight": torch.diag(0.5 / spread)[..., None, None], "bias": (0.5 - mean) / spread})
    return layer


def _stages(weights: dict[str, torch.Tensor]) -> list[nn.Module]:
    def unit(convolution: str, norm: str, stride: int) -> list[nn.Module]:
        kernel = weights.pop(f"{convolution}.weight")
        outputs, inputs, size, _ = kernel.shape
        layers = [nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False), nn.BatchNorm2d(outputs)]
        layers[0].load_state_dict({"weight": kernel})
        names = ("weight", "bias", "running_mean", "running_var")
        layers[1].load_state_dict({name: weights.pop(f"{norm}.{name}") for name in names}, strict=False)
        return layers

    layers = [*unit("conv1", "bn1", 2), nn.ReLU(), nn.MaxPool2d(3, 2, 1)]
    for stage in (1, 2):
        number = 0
        while not number or f"layer{stage}.{number}.conv1.weight" in weights:
            block = f"layer{stage}.{number}."
            stride = 1 if number else stage
            inner = []
            # Of a bottleneck's three convolutions the second strides, and of a plain block's two the first.
            depth = 3 if f"{block}conv3.weight" in weights else 2
            for step in range(1, depth + 1):
                inner += [
                    *unit(f"{block}conv{step}", f"{block}bn{step}", stride if step == depth - 1 else 1),
                    nn.ReLU(),
                ]
            changes = f"{block}downsample.0.weight" in weights
            shortcut = unit(f"{block}downsample.0", f"{block}downsample.1", stride) if changes else []
            layers += [Residual(inner[:-1], shortcut), nn.ReLU()]
            number += 1
    if unused := [key for key in weights if key.startswith(("layer1.", "layer2.")) and "num_batches" not in key]:
        raise ValueError(f"it has other layers, such as {unused[0]}")
    return layers
