"""Runs a network from its ONNX file, in 16-bit fixed point.

It knows only the operations that docscan's own networks use, and only where those use them. Any other model
is refused, so that none is run differently from how ONNX defines it.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from docscan.imaging.networks.features import Features, added, convolved, pooled
from docscan.imaging.networks.layer import LARGEST_BIAS, LARGEST_WEIGHT, MARGIN_CELLS, Layer, Shape
from docscan.imaging.networks.onnx import Graph, Node, read_graph

_NEAREST = {"mode": "nearest", "coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
_POOLED = 0  # the stride of a tensor that has one value for the whole image, or for each row or column


class _Step(NamedTuple):
    work: Callable[..., Features]
    in_floats: Callable[..., np.ndarray]  # the same on images x channels x rows x columns, not quantised
    inputs: list[str]
    output: str


class Tensor(NamedTuple):
    """What is known of a tensor before the network runs."""

    source: str  # the name of the step's output that holds its values
    channels: int
    stride: int  # how many of the input's pixels one element spans
    deferred: str = ""  # what is still to be done: Resize by the next Add, or DepthToSpace by the caller
    strip_stride: int = 0  # if it is pooled along one axis only, its stride along the other


class Network:
    """A model compiled to a list of steps. `input` is its input's name, and `output` describes its result."""

    def __init__(self, model: bytes) -> None:
        """Compile an ONNX file's bytes. Raise ValueError if the model cannot be run."""
        graph = read_graph(model)
        try:
            self._steps, tensors = _compile(graph)
            self.input, self.output = graph.input, tensors[graph.output]
        except (LookupError, TypeError, StopIteration):
            raise ValueError("it is not built as docscan's models are") from None
        is_last = self.output.source == self._steps[-1].output
        _require(is_last and self.output.deferred != "Resize", "an output")
        self.channels = tensors[graph.input].channels
        self.strides = {tensor.stride for tensor in tensors.values()} - {_POOLED}
        self._last_uses = {name: at for at, step in enumerate(self._steps) for name in step.inputs}

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        """Run on floats of images x channels x rows x columns, and return float32 in the same layout."""
        return self.run(Features.of(planes)).planes()

    def run(self, features: Features) -> Features:
        """Run in fixed point, freeing each tensor after its last use. A final DepthToSpace is not done."""
        live = {self.input: features}
        for at, step in enumerate(self._steps):
            live[step.output] = features = step.work(*(live[name] for name in step.inputs))
            live = {name: each for name, each in live.items() if self._last_uses.get(name, at) > at}
        return features

    def in_floats(self, planes: np.ndarray) -> np.ndarray:
        """Return what a call would give without quantisation. It is slow, and serves to check a model."""
        live = {self.input: planes.astype(float)}
        for step in self._steps:
            live[step.output] = step.in_floats(*(live[name] for name in step.inputs))
        return live[self.output.source]


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"it has {what} that docscan cannot run as ONNX defines it")


def _compile(graph: Graph) -> tuple[list[_Step], dict[str, Tensor]]:
    first = next(node for node in graph.nodes if node.operation == "Conv")
    tensors = {graph.input: Tensor(graph.input, graph.weights[first.inputs[1]].shape[1], 1)}
    uses = Counter([graph.output, *(name for node in graph.nodes for name in node.inputs)])
    # A Relu is fused into the convolution before it, so nothing else may use that convolution's output.
    relus = {node.inputs[0] for node in graph.nodes if node.operation == "Relu" and uses[node.inputs[0]] == 1}
    rectified = relus & {node.output for node in graph.nodes if node.operation == "Conv"}
    steps: list[_Step] = []
    for node in graph.nodes:
        given = [tensors[name] for name in node.inputs if name in tensors]
        _require(node.output not in tensors, "a name that is used twice")
        tensors[node.output], work = _operation(node, given, graph, rectified)
        if work:
            steps.append(_Step(work[0], work[1], [each.source for each in given], node.output))
    return steps, tensors


def _operation(node: Node, given: list[Tensor], graph: Graph, rectified: set[str]) -> tuple[Tensor, Any]:
    """Return the node's output, and its fixed-point and float functions, or None if it needs no step."""
    what, settings = f"a node, {node.operation},", node.attributes
    _require(len(given) == 1 + (node.operation == "Add") and not given[0].deferred, what)
    first, last = given[0], given[-1]
    match node.operation:
        case "Conv":
            layer = _layer(node, graph, node.output in rectified)
            _require(layer.shape.inputs == first.channels, what)
            _require(first.stride or layer.shape.size == layer.shape.stride == 1, what)
            output = first._replace(
                source=node.output, channels=layer.shape.outputs, stride=first.stride * layer.shape.stride
            )
            return output, (partial(convolved, layer), layer.in_floats)
        case "Add":
            _require(last.deferred in ("", "Resize") and last.channels == first.channels, what)
            _require(last.stride in (first.stride, _POOLED) and not first.strip_stride, what)
            _require(last.strip_stride in (first.stride, 0), what)
            return first._replace(source=node.output), (added, _added_in_floats)
        case "GlobalAveragePool" | "ReduceMean" | "ReduceMax":
            axes = (2, 3) if node.operation == "GlobalAveragePool" else tuple(settings.get("axes", ()))
            _require(axes in ((2,), (3,), (2, 3)) and settings.get("keepdims", 1) == 1 and first.stride, what)
            statistic = np.max if node.operation == "ReduceMax" else np.mean
            work = partial(pooled, statistic=statistic, axes=tuple(axis - 1 for axis in axes))
            strip_stride = first.stride * (len(axes) == 1)
            output = Tensor(node.output, first.channels, _POOLED, strip_stride=strip_stride)
            return output, (work, partial(statistic, axis=axes, keepdims=True))
        case "Relu":
            _require(node.inputs[0] in rectified, "a Relu after something other than a convolution")
            return first, None
        case "Resize":
            _require(_NEAREST.items() <= settings.items() and "axes" not in settings, what)
            _require(len(node.inputs) == 3, what)
            _require(graph.weights[node.inputs[2]].tolist() == [1, 1, 2, 2] and first.stride % 2 == 0, what)
            return first._replace(stride=first.stride // 2, deferred="Resize"), None
        case "DepthToSpace":  # with one channel left, its two modes are the same
            _require(settings.get("blocksize") == 2 and first.channels == 4 and first.stride % 2 == 0, what)
            return Tensor(first.source, 1, first.stride // 2, "DepthToSpace"), None
    raise ValueError(f"it has an operation that docscan lacks, {node.operation}")


def _layer(node: Node, graph: Graph, rectifies: bool) -> Layer:
    weights, bias, settings = graph.weights[node.inputs[1]], graph.weights[node.inputs[2]], node.attributes
    if not (np.isfinite(weights).all() and np.isfinite(bias).all()):
        raise ValueError("its weights are not finite numbers, as after a training that diverged")
    outputs, inputs, size = (weights.shape[axis] for axis in range(3))
    shape = Shape(inputs, outputs, size, settings["strides"][0], settings["dilations"][0])
    plain = {"kernel_shape": [size] * 2, "strides": [shape.stride] * 2, "dilations": [shape.dilation] * 2}
    plain |= {"pads": [shape.radius] * 4}
    overhang = shape.dilation * (size - 1) + 1 - 2 * shape.radius  # of the kernel, beyond the padding
    usual, what = {"group": 1, "auto_pad": "NOTSET"}, "a convolution"
    _require(usual | settings == usual | plain, what)
    _require((weights.shape[3:], bias.shape) == ((size,), (outputs,)) and min(shape) > 0, what)
    _require(overhang <= shape.stride and shape.dilation * (size // 2) <= MARGIN_CELLS, what)
    if abs(weights).max() > LARGEST_WEIGHT or abs(bias).max() > LARGEST_BIAS:
        raise ValueError("its weights are too large for 16 bits")
    return Layer(shape, weights, bias, rectifies)


def _added_in_floats(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one + other.repeat(one.shape[2] // other.shape[2], 2).repeat(one.shape[3] // other.shape[3], 3)


@cache
def shipped(model: Path) -> Network:
    """Load one of docscan's own models, once in each process."""
    return Network(model.read_bytes())


def softmax(logits: np.ndarray) -> np.ndarray:
    """Softmax over axis 0."""
    exponentials = np.exp(logits - logits.max(axis=0))
    return exponentials / exponentials.sum(axis=0)
