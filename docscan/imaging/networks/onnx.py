"""Reads an ONNX file's graph, by decoding the Protocol Buffers wire format.

The `onnx` package is too large a dependency for these few fields.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

# The field numbers of ONNX's messages.
_MODEL_GRAPH = 7
_GRAPH_NODES = 1
_GRAPH_WEIGHTS = 5
_GRAPH_INPUTS = 11
_GRAPH_OUTPUTS = 12
_PORT_NAME = 1
_NODE_INPUTS = 1
_NODE_OUTPUTS = 2
_NODE_OPERATION = 4
_NODE_ATTRIBUTES = 5
_NODE_DOMAIN = 7
_ATTRIBUTE_NAME = 1
_ATTRIBUTE_NUMBER = 3
_ATTRIBUTE_TEXT = 4
_ATTRIBUTE_TENSOR = 5
_ATTRIBUTE_NUMBERS = 8
_TENSOR_SIZES = 1
_TENSOR_TYPE = 2
_TENSOR_NAME = 8
_TENSOR_BYTES = 9

_VARINT = 0  # a wire type
_LENGTH_DELIMITED = 2  # a wire type
_FIXED_BYTES = {1: 8, 5: 4}  # the other wire types, and their lengths
_FLOAT = 1  # ONNX's data type for float32
_MAX_FIELDS = 10_000  # in one message, so that a large file of junk is refused at once


class Node(NamedTuple):
    operation: str
    inputs: list[str]
    output: str
    attributes: dict[str, Any]  # integers, lists of integers, strings and tensors, by name


class Graph(NamedTuple):
    input: str
    output: str
    nodes: list[Node]  # in the order that they run in, without the Constant nodes
    weights: dict[str, np.ndarray]  # the float32 initialisers and the values of the Constant nodes, by name


def read_graph(model: bytes) -> Graph:
    """Parse an ONNX file. Raise ValueError unless it has one input, one output and float32 tensors."""
    try:
        [graph] = map(_fields, _fields(memoryview(model))[_MODEL_GRAPH])
        tensors = map(_fields, graph[_GRAPH_WEIGHTS])
        weights = {_text(each[_TENSOR_NAME][0]): _tensor(each) for each in tensors}
        nodes = [_node(_fields(each)) for each in graph[_GRAPH_NODES]]
        weights |= {node.output: node.attributes["value"] for node in nodes if node.operation == "Constant"}
        inputs = [_text(_fields(port)[_PORT_NAME][0]) for port in graph[_GRAPH_INPUTS]]
        [output] = [_text(_fields(port)[_PORT_NAME][0]) for port in graph[_GRAPH_OUTPUTS]]
        [input] = [name for name in inputs if name not in weights]
        return Graph(input, output, [node for node in nodes if node.operation != "Constant"], weights)
    except (LookupError, TypeError, ValueError):
        raise ValueError("it is not an ONNX model with one input, one output and 32-bit weights") from None


def _tensor(fields: dict[int, list[Any]]) -> np.ndarray:
    if fields[_TENSOR_TYPE] != [_FLOAT]:
        raise ValueError
    return np.frombuffer(fields[_TENSOR_BYTES][0], "<f4").reshape(fields[_TENSOR_SIZES])


def _node(fields: dict[int, list[Any]]) -> Node:
    """The operation's name is prefixed with any domain, so that it cannot pass for one of ONNX's own."""
    operation = ".".join(filter(None, map(_text, [*fields[_NODE_DOMAIN], fields[_NODE_OPERATION][0]])))
    inputs = list(map(_text, fields[_NODE_INPUTS]))
    [output] = map(_text, fields[_NODE_OUTPUTS])
    attributes = map(_fields, fields[_NODE_ATTRIBUTES])
    settings = {_text(each[_ATTRIBUTE_NAME][0]): _attribute(each) for each in attributes}
    return Node(operation, inputs, output, settings)


def _attribute(fields: dict[int, list[Any]]) -> Any:
    if fields[_ATTRIBUTE_TENSOR]:
        return _tensor(_fields(fields[_ATTRIBUTE_TENSOR][0]))
    if fields[_ATTRIBUTE_TEXT]:
        return _text(fields[_ATTRIBUTE_TEXT][0])
    return fields[_ATTRIBUTE_NUMBER][0] if fields[_ATTRIBUTE_NUMBER] else fields[_ATTRIBUTE_NUMBERS]


def _text(data: memoryview) -> str:
    return str(data, "utf-8")


def _fields(message: memoryview) -> dict[int, list[Any]]:
    """Decode one message: for each field number, a list of its values as integers or bytes."""
    fields: dict[int, list[Any]] = defaultdict(list)
    at = 0

    def varint() -> int:
        nonlocal at
        value = 0
        for place in range(10):
            byte, at = message[at], at + 1
            value |= (byte & 127) << 7 * place
            if byte < 128:
                return value
        raise ValueError

    for _ in range(_MAX_FIELDS):
        if at >= len(message):
            break
        field, wire_type = divmod(varint(), 8)
        if wire_type == _VARINT:
            fields[field].append(varint())
            continue
        length = varint() if wire_type == _LENGTH_DELIMITED else _FIXED_BYTES[wire_type]
        fields[field].append(message[at : (at := at + length)])
    if at != len(message):
        raise ValueError
    return fields
