"""A network from its file. It may use just those operations that docscan's own networks are built of."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from docscan.imaging.networks.features import Features, added, averaged, convolved
from docscan.imaging.networks.layer import MARGIN_CELLS, Layer, Shape
from docscan.imaging.networks.onnx import Graph, Node, read_graph

# These need no step of their own. A layer rectifies, a sum enlarges, and the caller sorts the last channels.
PASSED_OVER = "Relu", "Resize", "DepthToSpace"


class _Step(NamedTuple):
    work: Callable[..., Features]
    inputs: list[str]
    output: str


class Network:
    def __init__(self, model: bytes) -> None:
        """Raises ValueError if it cannot be run."""
        graph = read_graph(model)
        try:
            self.input, self._steps = graph.input, _steps(graph)
        except (LookupError, TypeError):
            raise ValueError("it is not built as docscan's models are") from None
        self._last_uses = {name: at for at, step in enumerate(self._steps) for name in step.inputs}

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        """From floats to floats, as pictures, channels, rows and columns."""
        return self.run(Features.of(planes)).planes()

    def run(self, features: Features) -> Features:
        held = {self.input: features}
        for at, step in enumerate(self._steps):
            held[step.output] = features = step.work(*(held[name] for name in step.inputs))
            held = {name: each for name, each in held.items() if self._last_uses.get(name, at) > at}
        return features


def _steps(graph: Graph) -> list[_Step]:
    rectified = {node.inputs[0] for node in graph.nodes if node.operation == "Relu"}
    steps, sources = [], {graph.input: graph.input}
    plain: dict[str, Callable[..., Features]] = {"Add": added, "GlobalAveragePool": averaged}
    work: Callable[..., Features]
    for node in graph.nodes:
        inputs = [sources[name] for name in node.inputs if name in sources]
        if node.operation == "Constant":
            continue
        if node.operation == "Conv":
            work = partial(convolved, _layer(node, graph, node.output in rectified))
        elif node.operation in PASSED_OVER and inputs:
            sources[node.output] = inputs[0]
            continue
        elif node.operation in plain:
            work = plain[node.operation]
        else:
            raise ValueError(f"it has an operation that docscan lacks, {node.operation}")
        sources[node.output] = node.output
        steps.append(_Step(work, inputs, node.output))
    return steps


def _layer(node: Node, graph: Graph, rectifies: bool) -> Layer:
    weights, bias, settings = graph.weights[node.inputs[1]], graph.weights[node.inputs[2]], node.attributes
    outputs, inputs, size = (weights.shape[axis] for axis in range(3))
    shape = Shape(inputs, outputs, size, settings["strides"][0], settings["dilations"][0])
    is_plain = weights.shape[3:] == (size,) and bias.shape == (outputs,) and min(shape) > 0
    if not is_plain or set(settings["pads"]) != {shape.reach} or shape.dilation * (size // 2) > MARGIN_CELLS:
        raise ValueError("it has a convolution that docscan cannot run")
    return Layer(shape, weights, bias, rectifies)


@cache
def shipped(model: Path) -> Network:
    return Network(model.read_bytes())


def chances(odds: np.ndarray) -> np.ndarray:
    """From log odds along the first axis to shares that add up to 1."""
    shares = np.exp(odds - odds.max(axis=0))
    return np.asarray(shares / shares.sum(axis=0))
