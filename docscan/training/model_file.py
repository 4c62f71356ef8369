"""Exports a PyTorch network as an ONNX file, and loads such a file's weights back."""

import copy
import io
import warnings
from typing import TypeVar

import onnx
import torch
from torch import nn

Network = TypeVar("Network", bound=nn.Module)


def export(network: nn.Module, shape: tuple[int, ...], name: str, free: tuple[int, ...] = ()) -> bytes:
    """Return the ONNX file, whose input has this `shape` and `name`. The `free` axes may have any length."""
    file, sizes = io.BytesIO(), {axis: f"axis_{axis}" for axis in free}
    with warnings.catch_warnings(action="ignore"):  # the newer exporter would need one more package
        torch.onnx.export(
            network,
            (torch.zeros(shape),),
            file,  # type: ignore[arg-type]
            input_names=[name],
            output_names=["odds"],
            dynamic_axes={name: sizes, "odds": sizes},
            opset_version=13,
            dynamo=False,
        )
    return file.getvalue()


def amplified(network: Network, gain: float) -> Network:
    """Return a copy with the same outputs, whose hidden activations are `gain` times as large.

    That holds for a ReLU network whose first convolution is declared first, and whose last is its `head`.
    """
    network = copy.deepcopy(network)
    hidden = [
        each for name, each in network.named_modules() if isinstance(each, nn.Conv2d) and name != "head"
    ]
    with torch.no_grad():
        for values in hidden[0].weight, *(layer.bias for layer in hidden if layer.bias is not None):
            values *= gain
        network.get_parameter("head.weight").div_(gain)
    return network


def blended(model: bytes, other: bytes, fraction: float) -> bytes:
    """Return `model` with its weights moved by this fraction of the way to those of `other`."""
    proto = onnx.load_from_string(model)
    for own, theirs in zip(
        proto.graph.initializer, onnx.load_from_string(other).graph.initializer, strict=True
    ):
        start, end = map(onnx.numpy_helper.to_array, (own, theirs))
        own.CopyFrom(onnx.numpy_helper.from_array(start + fraction * (end - start), own.name))
    return proto.SerializeToString()


def with_progress(model: bytes, done: int, steps: int) -> bytes:
    """Return the ONNX file with a note that `done` of its run's `steps` are made."""
    proto = onnx.load_from_string(model)
    onnx.helper.set_model_props(proto, {"done": str(done), "steps": str(steps)})
    return proto.SerializeToString()


def steps_done(model: bytes, steps: int) -> int:
    """Return the number of steps that the ONNX file has had, if its run is one of this many `steps`, or 0."""
    notes = {note.key: note.value for note in onnx.load_from_string(model).metadata_props}
    return int(notes["done"]) if notes.get("steps") == str(steps) else 0


def load(network: Network, shape: tuple[int, ...], model: bytes) -> Network:
    """Load an ONNX file's weights into a network of the same architecture, whose input has this `shape`."""
    graph = onnx.load_from_string(model).graph
    values = {item.name: torch.tensor(onnx.numpy_helper.to_array(item)) for item in graph.initializer}
    stored = (node.input for node in graph.node if node.op_type == "Conv")

    def fill(layer: nn.Module, _inputs: object) -> None:
        _, weight, bias = next(stored)
        layer.load_state_dict({"weight": values[weight], "bias": values[bias]})

    # The file lists the layers in the order that they run in.
    hooks = [
        layer.register_forward_pre_hook(fill) for layer in network.modules() if isinstance(layer, nn.Conv2d)
    ]
    with torch.no_grad():
        network(torch.zeros(shape))
    for hook in hooks:
        hook.remove()
    return network
