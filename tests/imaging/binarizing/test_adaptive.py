import cv2
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from docscan.imaging.basics import cores
from docscan.imaging.basics._binomial import smoothed
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing import _adaptive, _shape_sums, context, threshold_network
from docscan.imaging.binarizing.cells import measure_cells
from docscan.imaging.measure.strokes import stroke_width
from docscan.imaging.networks.onnx import read_graph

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
    assert np.array_equal(smoothed(levels, step), blurred(levels, step))


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_darkest_of_each_cell_follows_its_rule(shape, invert):
    levels, darkest = random_levels(shape), np.full(cells_of(shape), 255)
    for (y, x), level in np.ndenumerate(~levels if invert else levels):
        darkest[y // 4, x // 4] = min(darkest[y // 4, x // 4], level)
    assert np.array_equal(_adaptive.darkest_in_cells(levels, invert), darkest)


@pytest.mark.parametrize("shape", [*SHAPES, (90, 250)])
def test_the_verdict_is_the_networks_in_any_bands(shape, monkeypatch):
    levels = np.where(random_levels(shape) < 8, random_levels(shape, 1), 230).astype(np.uint8)
    cells = measure_cells(smoothed(levels))
    paper, span, marked = cells.paper + 6.0, cells.depth + 6.0, cells.marked
    middle, stored = cells.paper - span / 2, read_graph(threshold_network.MODEL.read_bytes()).weights
    patches = sliding_window_view(np.pad(levels, (2, 6), "edge"), (8, 8))[::4, ::4][
        : len(span), : span.shape[1]
    ]
    facts = np.log(span / paper) + 1, 2 * np.log(paper / (cells.paper_level + 6)), 2 * cells.solid
    values = np.dstack([2 * (middle[..., None] - patches.reshape(*span.shape, 64)) / span[..., None], *facts])
    around = context.context_of(cells).repeat(4, 0).repeat(4, 1)[: len(span), : span.shape[1]] / 256
    values = np.dstack([values, around, np.ones((*span.shape, 1)) * context.page_facts(cells)])
    for name, layer in threshold_network.SHAPES.items():
        weights, bias = stored[f"{name}.weight"], stored[f"{name}.bias"]
        padded = np.pad(values * marked[..., None], [(layer.radius,) * 2] * 2 + [(0, 0)])
        windows = sliding_window_view(padded, (layer.size,) * 2, (0, 1)).reshape(*span.shape, -1)
        values = (windows @ weights.reshape(16, -1).T + bias).clip(-np.inf if name == "head" else 0)
    monkeypatch.setattr(cores, "BAND_PIXELS", 3000)
    prediction, said = threshold_network.predict(levels, cells), values.transpose(2, 0, 1)
    level = np.where(marked, middle + span * said[0], cells.paper - 2 * span)
    assert (np.abs(prediction.settings[..., 0] / _adaptive.LEVEL_STEPS - level) <= 0.01 * span).all()
    assert (
        np.abs(
            prediction.settings[..., 1:] / _adaptive.GAIN_STEPS - values[..., 1:4] * marked[..., None]
        ).max()
        < 0.03
    )
    assert np.abs(prediction.votes - 16 * said[5].clip(-5, 5) * marked).max() < 1


@pytest.mark.parametrize("share", [0.03, 1])
@pytest.mark.parametrize("shape", [*SHAPES, (90, 50), (50, 300)])
def test_thresholds_follow_their_rule(shape, share):
    blurs = [random_levels(shape)]
    for step in 1, 2, 4:
        blurs.append(blurred(blurs[-1], step))
    settings = np.random.default_rng(1).normal(0, 0.5, (4, *cells_of(shape))).astype(np.float32)
    settings[0] = 128 + 200 * settings[0]
    steps = np.array([_adaptive.LEVEL_STEPS, *[_adaptive.GAIN_STEPS] * 3])[:, None, None]
    whole = (settings * steps).astype(np.int16)
    settings = whole / steps
    level, *gains = (cv2.resize(plane, None, fx=4, fy=4)[: shape[0], : shape[1]] for plane in settings)
    exact = level - sum(gain * (blurs[at] - blurs[at + 1]) for at, gain in enumerate(gains))
    marked = random_levels(cells_of(shape)) < share * 256
    found = _adaptive.thresholds(
        blurs[0], blurs[1].astype(np.uint8), np.dstack(whole).copy(), marked.view(np.uint8)
    )
    is_right = (found >= np.floor(exact + 0.999).clip(0, 255)) & (
        found <= np.floor(exact + 1.001).clip(0, 255)
    )
    is_marked = marked.repeat(4, 0).repeat(4, 1)[: shape[0], : shape[1]]
    assert (is_right | (~is_marked & (found == 0))).all()


@pytest.mark.parametrize(("step", "slack"), [(2, 0), (3, 3), (4, 0)])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_finer_page_is_cut_at_interpolated_thresholds(shape, step, slack):
    levels, coarse = random_levels(shape), random_levels([-(-side // step) for side in shape], 1) // 4 + 96
    exact = np.floor(cv2.resize(coarse.astype(float), None, fx=step, fy=step) + 0.5)[: shape[0], : shape[1]]
    margin, ink = exact - blurred(levels, 1), _adaptive.threshold_finer(levels, coarse, step)
    assert ink[margin > slack].all() and not ink[margin <= -slack].any()


@pytest.mark.parametrize("scale", [1, 2, 3])
@pytest.mark.parametrize("shape", [*SHAPES, (12, 300)])
def test_a_shapes_sums_are_those_at_the_middles_of_its_runs(shape, scale):
    mask = random_levels(shape) < 110
    mask[len(mask) // 2] = True
    size = [-(-side // scale) for side in shape]
    levels, smooth = random_levels(size, 1), random_levels(size, 2)
    planes = [random_levels(cells_of(size), seed) for seed in range(3, 9)]
    planes[-1] = planes[-1].view(np.int8)
    shapes, radius, piece = Shapes(mask), _shape_sums.RADIUS_PIXELS, _shape_sums.PIECE_PIXELS * scale

    def at(y, x):
        return int(smooth[np.clip(y, 0, size[0] - 1), np.clip(x, 0, size[1] - 1)])

    expected = np.zeros((len(shapes), 12), int)
    for row, start, end, name in shapes.runs.tolist():
        y = row // scale
        flanks = at(y, start // scale - radius) + at(y, (end - 1) // scale + radius)
        for first in range(start, end, piece):
            x = (first + (length := min(piece, end - first)) // 2) // scale
            around = sum(at(y + step, x) + at(y, x + step) for step in (-radius, radius))
            cells = [int(plane[y // 4, x // 4]) for plane in planes]
            values = levels[y, x], at(y, x), around, flanks, *cells, cells[-1] > 0
            expected[name, :-1] += length * np.array(values)
            expected[name, -1] += 1
    assert np.array_equal(_shape_sums.sums(shapes.runs, len(shapes), scale, levels, smooth, planes), expected)


@pytest.mark.parametrize("width", [2, 5, 20])
def test_stroke_width_is_measured(width):
    assert (
        stroke_width(np.tile(np.where(np.arange(600) % 60 < width, 40, 220).astype(np.uint8), (50, 1)))
        == width
    )
