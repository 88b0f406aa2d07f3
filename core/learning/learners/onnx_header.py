"""What an ONNX file takes and gives. OpenCV does not tell it, and mapping must work without the onnx package."""

from __future__ import annotations

from collections.abc import Iterator

# Field numbers of onnx.proto.
_GRAPH = 7
_INITIALIZER = 5
_INPUT = 11
_WEIGHT_NAME = 8
_NAME = 1
_SIZE = 1
_TO_DIMENSIONS = (2, 1, 2)  # type, tensor_type, shape
_EXTERNAL_DATA = 13
_OUTPUT = 12
_NODE = 1
_OPERATOR = 4


def input_shapes(data: bytes) -> list[tuple[int, ...]]:
    """Of each input that is no weight; 0 for a free axis. Raises ValueError for anything else than whole ONNX."""
    try:
        graph = _all(memoryview(data), _GRAPH)[0]
        weights = _all(graph, _INITIALIZER)
        if any(_all(weight, _EXTERNAL_DATA) for weight in weights):
            raise ValueError("its weights are in another file")
        # Versions of OpenCV differ in which of several they would give.
        if (outputs := len(_all(graph, _OUTPUT))) != 1:
            raise ValueError(f"it has {outputs} outputs, and not one")
        names = {bytes(_all(weight, _WEIGHT_NAME)[0]) for weight in weights}
        shapes = []
        for message in _all(graph, _INPUT):
            if bytes(_all(message, _NAME)[0]) not in names:
                for field in _TO_DIMENSIONS:
                    message = _all(message, field)[0]
                sizes = (dict(_fields(axis)).get(_SIZE, 0) for axis in _all(message, 1))
                shapes.append(tuple(size if isinstance(size, int) and size < 2**31 else 0 for size in sizes))
    except IndexError:
        raise ValueError("it is not a whole ONNX file") from None
    return shapes


def ends_in_sigmoid(data: bytes) -> bool:
    nodes = _all(_all(memoryview(data), _GRAPH)[0], _NODE)
    operators = [bytes(name) for node in nodes for name in _all(node, _OPERATOR)]
    return [one for one in operators if one not in (b"Identity", b"Flatten", b"Reshape")][-1:] == [b"Sigmoid"]


def _all(message: memoryview, wanted: int) -> list[memoryview]:
    return [value for field, value in _fields(message) if field == wanted and isinstance(value, memoryview)]


def _fields(message: memoryview) -> Iterator[tuple[int, int | memoryview]]:
    place = 0

    def whole_number() -> int:
        nonlocal place
        value = 0
        for shift in range(0, 70, 7):
            value = value | (message[place] & 127) << shift
            place = place + 1
            if message[place - 1] < 128:
                return value
        raise IndexError

    while place < len(message):
        field, kind = divmod(whole_number(), 8)
        if kind == 0:
            yield field, whole_number()
            continue
        length = whole_number() if kind == 2 else {1: 8, 5: 4}.get(kind, len(message))
        if place + length > len(message):
            raise IndexError
        yield field, message[place : place + length]
        place += length
