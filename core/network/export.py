"""Our networks as ONNX. PyTorch's own exporters keep changing, and write what OpenCV 4.6 cannot read."""

from __future__ import annotations

from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from torch import nn

from .layers import Residual

_OPSET = 9
_IR_VERSION = 4
_NORM_ARRAYS = ("weight", "bias", "running_mean", "running_var")


def to_onnx(network: nn.Sequential, side: int, outputs: int) -> bytes:
    nodes: list[Any] = []
    weights: list[Any] = []

    def add(operation: str, inputs: list[str], arrays: tuple = (), **attributes: Any) -> str:
        for array in arrays:
            weights.append(numpy_helper.from_array(np.array(array.tolist(), np.float32), f"weight{len(weights)}"))
            inputs = [*inputs, weights[-1].name]
        nodes.append(helper.make_node(operation, inputs, [f"step{len(nodes)}"], f"step{len(nodes)}", **attributes))
        return nodes[-1].name

    def convert(layer: nn.Module, source: str) -> str:
        if isinstance(layer, nn.Sequential):
            for inner in layer:
                source = convert(inner, source)
            return source
        if isinstance(layer, Residual):
            return add("Add", [convert(layer.shortcut, source), convert(layer.layers, source)])
        if isinstance(layer, nn.MaxPool2d):
            size, stride, padding = ([value] * 2 for value in (layer.kernel_size, layer.stride, layer.padding))
            return add("MaxPool", [source], kernel_shape=size, strides=stride, pads=padding * 2)
        if isinstance(layer, nn.Conv2d):
            shape = {"kernel_shape": layer.kernel_size, "strides": layer.stride, "pads": layer.padding * 2}
            return add("Conv", [source], tuple(layer.parameters()), group=layer.groups, **shape)
        if isinstance(layer, nn.BatchNorm2d):
            return add(
                "BatchNormalization", [source], tuple(getattr(layer, n) for n in _NORM_ARRAYS), epsilon=layer.eps
            )
        if isinstance(layer, nn.ReLU6):
            return add("Clip", [source], min=0.0, max=6.0)
        plain = {nn.ReLU: "Relu", nn.AdaptiveAvgPool2d: "GlobalAveragePool", nn.Flatten: "Flatten"}
        return source if isinstance(layer, nn.Dropout) else add(plain[type(layer)], [source])

    last = convert(network, "tiles")
    tiles = helper.make_tensor_value_info("tiles", TensorProto.FLOAT, ["batch", 3, side, side])
    scores = helper.make_tensor_value_info(last, TensorProto.FLOAT, ["batch", outputs])
    graph = helper.make_graph(nodes, "substrate", [tiles], [scores], weights)
    return helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
    ).SerializeToString()
