from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from pages import TOP, written

from docscan.imaging.binarizing import restore, restore_input
from docscan.imaging.networks._convolution import VECTOR_BITS
from docscan.imaging.networks.features import Features, convolved
from docscan.imaging.networks.layer import Layer, Shape, fixed, floats
from docscan.imaging.networks.network import Network
from docscan.imaging.segmentation import patches, thumbnail

PAGE = cv2.resize(written(TOP), (448, 640), interpolation=cv2.INTER_AREA)


@pytest.mark.parametrize("rectifies", [True, False])
@pytest.mark.parametrize("size", [(2, 2), (8, 26), (4, 8)])
@pytest.mark.parametrize(
    "shape",
    [
        Shape(5, 16),
        Shape(16, 24, 3),
        Shape(8, 5, 3, dilation=2),
        Shape(3, 40, 4, 2),
        Shape(2, 4, 5, 2),
        Shape(7, 4, 3),
    ],
)
def test_a_layer_is_a_convolution_with_and_without_vector_units(shape, size, rectifies):
    rng = np.random.default_rng(0)
    planes = floats(fixed(rng.standard_normal((2, shape.inputs, *size))))
    weights = rng.standard_normal((shape.outputs, shape.inputs, shape.size, shape.size), np.float32)
    layer = Layer(shape, weights, rng.standard_normal(shape.outputs, np.float32), rectifies)
    padded, span = (
        np.pad(planes, [(0, 0)] * 2 + [(shape.radius,) * 2] * 2),
        shape.dilation * (shape.size - 1) + 1,
    )
    windows = sliding_window_view(padded, (span, span), (2, 3))
    windows = windows[:, :, :: shape.stride, :: shape.stride, :: shape.dilation, :: shape.dilation]
    expected = np.einsum("niyxab,oiab->noyx", windows, weights) + layer.bias[:, None, None]
    quick = convolved(layer, Features.of(planes)).planes()
    assert quick == pytest.approx(expected.clip(0) if rectifies else expected, abs=0.005)
    for layer.filters.vector_bits in VECTOR_BITS:
        assert np.array_equal(convolved(layer, Features.of(planes)).planes(), quick)


@given(st.integers(1, 9), st.integers(1, 14), st.integers(1, 40), st.sampled_from([1, 60, 127]))
def test_a_row_is_the_same_as_either_twin(rows, columns, outputs, reach):
    rng = np.random.default_rng(0)
    planes = rng.uniform(-reach, reach, (1, 6, rows, columns))
    weights = 0.1 * rng.standard_normal((outputs, 6, 3, 3), np.float32)
    layer = Layer(Shape(6, outputs, 3), weights, rng.standard_normal(outputs, np.float32), rectifies=False)
    lowered = np.pad(planes, [(0, 0), (0, 0), (1, 0), (0, 0)])
    upper, lower = (convolved(layer, Features.of(each)).planes() for each in (planes, lowered))
    assert upper.any() and np.array_equal(upper, lower[:, :, 1:])


def by_opencv(model, inputs):
    (peer := cv2.dnn.readNetFromONNX(str(model))).setInput(inputs)
    return peer.forward()


def test_the_lettering_network_gives_what_opencv_gives():
    inputs = patches.network_input(PAGE[:192, 200:264].reshape(3, 64, 64).copy())
    assert np.abs(Network(patches.MODEL.read_bytes())(inputs) - by_opencv(patches.MODEL, inputs)).max() < 0.05


@pytest.mark.needs("onnx")
def test_the_segmentation_network_gives_what_onnx_defines():
    """OpenCV 5 cannot add a row's mean to the row."""
    from onnx.reference import ReferenceEvaluator

    inputs = thumbnail.network_input(thumbnail.planes_of(np.dstack([PAGE] * 3))[None])
    [expected] = ReferenceEvaluator(str(thumbnail.MODEL)).run(None, {"planes": inputs})
    assert np.abs(Network(thumbnail.MODEL.read_bytes())(inputs) - expected).max() < 0.05


def test_restoring_gives_what_opencv_gives():
    inputs = restore_input.network_input(PAGE, restore_input.page_levels(PAGE), np.s_[:, :])
    expected = by_opencv(restore.SHIPPED_MODEL, inputs[None])[0, 0] * restore.LEVELS_PER_LOGIT + 127.5
    logits = restore.ink_logits(PAGE, restore.load_network(restore.SHIPPED_MODEL.read_bytes()))
    errors = np.abs(logits - expected.clip(0, 255))
    assert np.ptp(logits) > 100 and errors.mean() < 0.5 and errors.max() < 3


@given(st.integers(0, 9000), st.integers(0, 255), st.booleans())
def test_a_damaged_model_runs_or_is_refused(place, byte, is_cut):
    model = bytearray(restore.SHIPPED_MODEL.read_bytes())
    model[place] = byte
    try:
        network = restore.load_network(bytes(model[: 50 * place] if is_cut else model))
    except ValueError as error:
        assert str(error).startswith("it")
    else:
        assert restore.ink_logits(PAGE[:50, :70], network).shape == (50, 70)


def edited(change):
    import onnx

    model = onnx.load(restore.SHIPPED_MODEL)
    nodes = {node.op_type: node for node in reversed(model.graph.node)}

    def state(operation, **values):
        kept = [each for each in nodes[operation].attribute if each.name not in values]
        nodes[operation].ClearField("attribute")
        nodes[operation].attribute.extend(
            kept + [onnx.helper.make_attribute(*each) for each in values.items()]
        )

    def scale(*factors):
        """Of the first layers' weights and biases."""
        for tensor, factor in zip(model.graph.initializer, factors, strict=False):
            values = onnx.numpy_helper.to_array(tensor) * np.float32(factor)
            tensor.CopyFrom(onnx.numpy_helper.from_array(values, tensor.name))

    def follow(operation, new):
        """Put a new node after the first of a kind."""
        [name], nodes[operation].output[0] = nodes[operation].output, "before"
        place = list(model.graph.node).index(nodes[operation]) + 1
        model.graph.node.insert(place, onnx.helper.make_node(new, ["before"], [name]))

    tensor = onnx.numpy_helper.from_array
    change(
        SimpleNamespace(
            graph=model.graph, nodes=nodes, state=state, scale=scale, follow=follow, tensor=tensor
        )
    )
    return model.SerializeToString()


@pytest.mark.needs("onnx")
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda it: it.follow("Add", "Relu"), "Relu after"),
        (lambda it: it.follow("DepthToSpace", "Relu"), "Relu"),
        (lambda it: it.follow("Resize", "GlobalAveragePool"), "GlobalAveragePool"),
        (lambda it: it.follow("Add", "Sigmoid"), "lacks, Sigmoid"),
        (lambda it: it.nodes["Add"].input.__setitem__(1, it.nodes["Conv"].output[0]), "Relu after"),
        (lambda it: it.nodes["Add"].input.__setitem__(1, it.graph.initializer[1].name), "Add"),
        (lambda it: setattr(it.nodes["Conv"], "domain", "other"), "lacks, other.Conv"),
        (lambda it: it.state("Conv", group=3), "convolution"),
        (lambda it: it.state("Conv", strides=[2, 1]), "convolution"),
        (lambda it: it.state("Conv", strides=[1, 1]), "convolution"),
        (lambda it: it.state("Conv", auto_pad="SAME_UPPER"), "convolution"),
        (lambda it: it.state("Resize", mode="linear"), "Resize"),
        (lambda it: it.state("Constant", value=it.tensor(np.float32([1, 1, 4, 4]))), "Resize"),
        (lambda it: it.state("DepthToSpace", blocksize=1), "DepthToSpace"),
        (lambda it: setattr(it.graph.output[0], "name", it.nodes["Add"].output[0]), "output"),
        (lambda it: setattr(it.graph.initializer[0], "data_type", 6), "32-bit weights"),
        (lambda it: it.scale(1, np.nan), "not finite"),
        (lambda it: it.scale(np.inf), "not finite"),
        (lambda it: it.scale(1e30), "too large"),
        (lambda it: it.scale(200, 200, 1 / 200), "do not fit the 16 bits"),
    ],
)
def test_a_model_that_would_not_run_as_onnx_defines_it_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        restore.check_model(edited(change))


@pytest.mark.needs("onnx")
@pytest.mark.parametrize("attribute", [("axes", [1]), ("axes", [0, 2]), ("keepdims", 0)])
def test_only_pools_over_rows_or_columns_are_run(attribute):
    import onnx

    model = onnx.load(thumbnail.MODEL)
    node = next(node for node in model.graph.node if node.op_type == "ReduceMean")
    next(each for each in node.attribute if each.name == attribute[0]).CopyFrom(
        onnx.helper.make_attribute(*attribute)
    )
    with pytest.raises(ValueError, match="ReduceMean"):
        Network(model.SerializeToString())


def test_the_shipped_model_passes_that_check_and_its_floats_are_opencvs():
    restore.check_model(model := restore.SHIPPED_MODEL.read_bytes())
    inputs = restore_input.network_input(PAGE, restore_input.page_levels(PAGE), np.s_[:96, :128])[None]
    expected = by_opencv(restore.SHIPPED_MODEL, inputs)[0, 0]
    assert Network(model).in_floats(inputs)[0, 1] == pytest.approx(expected[::2, 1::2], abs=1e-3)


@pytest.mark.parametrize("junk", [b"\0", b"\x08\x01", b"\xff"])
def test_a_large_file_of_junk_is_refused(junk):
    with pytest.raises(ValueError, match="not an ONNX model"):
        Network(junk * 20_000_000)
