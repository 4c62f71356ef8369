import cv2
import numpy as np
import pytest

from docscan.imaging.binarizing import _adaptive
from docscan.imaging.binarizing.sparse import Layer, Shape, Sites
from docscan.imaging.measure.strokes import stroke_width

SHAPES = [(1, 1), (1, 9), (9, 1), (4, 5), (23, 70)]


def random_levels(shape, seed=0):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def cells_of(shape):
    return -(-shape[0] // 4), -(-shape[1] // 4)


def blurred(levels, step):
    taps = np.zeros(2 * step + 1)
    taps[::step] = 0.25, 0.5, 0.25
    return np.floor(
        cv2.sepFilter2D(levels.astype(float), -1, taps, taps, borderType=cv2.BORDER_REPLICATE) + 0.5
    )


@pytest.mark.parametrize("step", [1, 2, 4])
@pytest.mark.parametrize("shape", SHAPES)
def test_smoothing_is_a_gaussian(shape, step):
    levels = random_levels(shape)
    assert np.array_equal(_adaptive.smoothed(levels, step), blurred(levels, step))


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_darkest_of_each_cell_follows_its_rule(shape, invert):
    levels, darkest = random_levels(shape), np.full(cells_of(shape), 255)
    for (y, x), level in np.ndenumerate(~levels if invert else levels):
        darkest[y // 4, x // 4] = min(darkest[y // 4, x // 4], level)
    assert np.array_equal(_adaptive.darkest_in_cells(levels, invert), darkest)


@pytest.mark.parametrize("shape", SHAPES)
def test_patches_are_the_scaled_pixels_around_their_cells(shape):
    levels, (rows, columns) = random_levels(shape), np.indices(cells_of(shape), np.int32).reshape(2, -1)
    middles, scales = np.random.default_rng(1).random((2, len(rows)), np.float32)
    out, padded = np.zeros((len(rows), 70), np.float32), np.pad(levels, (2, 6), "edge")
    _adaptive.patches(levels, rows, columns, middles, scales, out)
    for found, y, x, middle, scale in zip(out, rows, columns, middles, scales, strict=True):
        patch = padded[4 * y : 4 * y + 8, 4 * x : 4 * x + 8].ravel()
        assert found == pytest.approx([*(middle - patch) * scale, *[0] * 6], rel=1e-5)


@pytest.mark.parametrize("share", [0.03, 1])
@pytest.mark.parametrize("shape", [*SHAPES, (90, 50)])
def test_thresholds_follow_their_rule(shape, share):
    blurs = [random_levels(shape)]
    for step in 1, 2, 4:
        blurs.append(blurred(blurs[-1], step))
    settings = np.random.default_rng(1).normal(0, 0.5, (4, *cells_of(shape))).astype(np.float32)
    settings[0] = 128 + 200 * settings[0]
    level, *gains = (cv2.resize(plane, None, fx=4, fy=4)[: shape[0], : shape[1]] for plane in settings)
    exact = level - sum(gain * (blurs[at] - blurs[at + 1]) for at, gain in enumerate(gains))
    marked = random_levels(cells_of(shape)) < share * 256
    found = _adaptive.thresholds(blurs[0], blurs[1].astype(np.uint8), settings, marked.view(np.uint8))
    is_right = (found >= np.floor(exact + 0.999).clip(0, 255)) & (
        found <= np.floor(exact + 1.001).clip(0, 255)
    )
    is_marked = marked.repeat(4, 0).repeat(4, 1)[: shape[0], : shape[1]]
    assert (is_right | (~is_marked & (found == 0))).all()


@pytest.mark.parametrize("share", [0, 0.3, 1])
@pytest.mark.parametrize(
    "shape", [Shape(5, 16), Shape(16, 32, 3), Shape(8, 16, 3, dilation=2), Shape(16, 32, 4, 4)]
)
def test_a_sparse_layer_is_a_convolution(shape, share):
    rng, side = np.random.default_rng(0), np.array([12, 20])
    source, target = (Sites(rng.random(side // stride) < share) for stride in (1, shape.stride))
    dense = rng.standard_normal((*side, shape.inputs), np.float32) * source.mask[..., None]
    weights = rng.standard_normal((shape.outputs, shape.inputs, shape.size, shape.size), np.float32)
    layer, features = (
        Layer(shape, weights, rng.standard_normal(shape.outputs, np.float32)),
        source.empty(shape.inputs),
    )
    features[1:] = dense[source.mask]
    found, padded = layer(features, source, target), np.pad(dense, [(shape.reach,) * 2] * 2 + [(0, 0)])
    assert not found[0].any() and len(found) == target.mask.sum() + 1
    for row, (y, x) in zip(found[1:], np.argwhere(target.mask) * shape.stride, strict=True):
        window = padded[y :: shape.dilation, x :: shape.dilation][: shape.size, : shape.size]
        assert row == pytest.approx(
            (np.einsum("yxi,oiyx->o", window, weights) + layer.bias).clip(0), abs=1e-4
        )


@pytest.mark.parametrize("width", [2, 5, 20])
def test_stroke_width_is_measured(width):
    assert (
        stroke_width(np.tile(np.where(np.arange(600) % 60 < width, 40, 220).astype(np.uint8), (50, 1)))
        == width
    )
