"""A network as an ONNX file, and back."""

import io
import warnings

import onnx
import torch
from torch import nn

from docscan.imaging.binarizing.restore_input import CHANNELS, INPUT_NAME
from docscan.training.restore.network import Network


def export(network: Network) -> bytes:
    file, sizes = io.BytesIO(), {2: "height", 3: "width"}
    with warnings.catch_warnings(action="ignore"):  # the newer exporter would need one more package
        torch.onnx.export(
            network,
            (torch.zeros(1, CHANNELS, 64, 64),),
            file,  # type: ignore[arg-type]
            input_names=[INPUT_NAME],
            output_names=["ink"],
            dynamic_axes={INPUT_NAME: sizes, "ink": sizes},
            opset_version=13,
            dynamo=False,
        )
    return file.getvalue()


def load(model: bytes) -> Network:
    graph = onnx.load_from_string(model).graph
    values = {item.name: torch.tensor(onnx.numpy_helper.to_array(item)) for item in graph.initializer}
    stored = (node.input for node in graph.node if node.op_type == "Conv")
    network = Network()

    def fill(layer: nn.Module, _inputs: object) -> None:
        _, weight, bias = next(stored)
        layer.load_state_dict({"weight": values[weight], "bias": values[bias]})

    # The file lists the layers in the order that they run in.
    hooks = [
        layer.register_forward_pre_hook(fill) for layer in network.modules() if isinstance(layer, nn.Conv2d)
    ]
    with torch.no_grad():
        network(torch.zeros(1, CHANNELS, 64, 64))
    for hook in hooks:
        hook.remove()
    return network
