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
from docscan.imaging.survey import patches, thumbnail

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
        np.pad(planes, [(0, 0)] * 2 + [(shape.reach,) * 2] * 2),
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


def test_the_surveys_networks_give_what_opencv_gives():
    small = thumbnail.network_input(thumbnail.planes_of(np.dstack([PAGE] * 3)))[None]
    scraps = patches.network_input(PAGE[:192, 200:264].reshape(3, 64, 64).copy())
    for model, inputs in (thumbnail.MODEL, small), (patches.MODEL, scraps):
        assert np.abs(Network(model.read_bytes())(inputs) - by_opencv(model, inputs)).max() < 0.05


def test_restoring_gives_what_opencv_gives():
    inputs = restore_input.network_input(PAGE, restore_input.page_levels(PAGE), np.s_[:, :])
    expected = by_opencv(restore.SHIPPED_MODEL, inputs[None])[0, 0] * restore.LEVELS_PER_ODDS + 127.5
    odds = restore.ink_odds(PAGE, restore.load_network(restore.SHIPPED_MODEL.read_bytes()))
    errors = np.abs(odds - expected.clip(0, 255))
    assert np.ptp(odds) > 100 and errors.mean() < 0.5 and errors.max() < 3


@given(st.integers(0, 9000), st.integers(0, 255), st.booleans())
def test_a_damaged_model_runs_or_is_refused(place, byte, is_cut):
    model = bytearray(restore.SHIPPED_MODEL.read_bytes())
    model[place] = byte
    try:
        network = restore.load_network(bytes(model[: 50 * place] if is_cut else model))
    except ValueError as error:
        assert str(error).startswith("it")
    else:
        assert restore.ink_odds(PAGE[:50, :70], network).shape == (50, 70)
