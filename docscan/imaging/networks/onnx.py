"""Reading an ONNX file's graph. The `onnx` package is too large to install for these few fields."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

# The fields' numbers, in ONNX's protocol buffers.
_MODEL_GRAPH = 7
_GRAPH_NODES, _GRAPH_WEIGHTS, _GRAPH_INPUTS, _INPUT_NAME = 1, 5, 11, 1
_NODE_INPUTS, _NODE_OUTPUTS, _NODE_OPERATION, _NODE_ATTRIBUTES = 1, 2, 4, 5
_ATTRIBUTE_NAME, _ATTRIBUTE_NUMBERS = 1, 8
_TENSOR_SIZES, _TENSOR_NAME, _TENSOR_BYTES = 1, 8, 9
_NUMBER, _SIZED, _FIXED_BYTES = 0, 2, {1: 8, 5: 4}  # the ways in which a field is stored


class Node(NamedTuple):
    operation: str
    inputs: list[str]
    output: str
    attributes: dict[str, list[int]]
    """Only lists of whole numbers."""


class Graph(NamedTuple):
    input: str
    nodes: list[Node]
    """In the order that they run in."""
    weights: dict[str, np.ndarray]


def read_graph(model: bytes) -> Graph:
    """Raises ValueError for anything else."""
    try:
        graph = _fields(_fields(memoryview(model))[_MODEL_GRAPH][0])
        weights = {
            _text(each[_TENSOR_NAME][0]): np.frombuffer(each[_TENSOR_BYTES][0], "<f4").reshape(
                each[_TENSOR_SIZES]
            )
            for each in map(_fields, graph[_GRAPH_WEIGHTS])
        }
        nodes = [_node(_fields(each)) for each in graph[_GRAPH_NODES]]
        return Graph(_text(_fields(graph[_GRAPH_INPUTS][0])[_INPUT_NAME][0]), nodes, weights)
    except (LookupError, TypeError, ValueError):
        raise ValueError("it is not an ONNX model") from None


def _node(fields: dict[int, list[Any]]) -> Node:
    attributes = map(_fields, fields[_NODE_ATTRIBUTES])
    return Node(
        _text(fields[_NODE_OPERATION][0]),
        list(map(_text, fields[_NODE_INPUTS])),
        _text(fields[_NODE_OUTPUTS][0]),
        {_text(each[_ATTRIBUTE_NAME][0]): each[_ATTRIBUTE_NUMBERS] for each in attributes},
    )


def _text(data: memoryview) -> str:
    return str(data, "utf-8")


def _fields(message: memoryview) -> dict[int, list[Any]]:
    """The values that each field has: numbers, or else bytes."""
    fields: dict[int, list[Any]] = defaultdict(list)
    at = 0

    def number() -> int:
        nonlocal at
        value = 0
        for place in range(10):
            byte, at = message[at], at + 1
            value |= (byte & 127) << 7 * place
            if byte < 128:
                return value
        raise ValueError

    while at < len(message):
        field, way = divmod(number(), 8)
        if way == _NUMBER:
            fields[field].append(number())
            continue
        length = number() if way == _SIZED else _FIXED_BYTES[way]
        fields[field].append(message[at : (at := at + length)])
    if at > len(message):
        raise ValueError
    return fields
