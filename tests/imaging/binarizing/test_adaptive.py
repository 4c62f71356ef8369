import cv2
import numpy as np
import pytest

from docscan.imaging.binarizing import _adaptive
from docscan.imaging.measure.strokes import stroke_width

SHAPES = [(1, 1), (1, 9), (9, 1), (4, 5), (23, 70)]


def random_levels(shape, seed=0):
    return np.random.default_rng(seed).integers(0, 256, shape, np.uint8)


def cells_of(shape):
    return -(-shape[0] // 4), -(-shape[1] // 4)


@pytest.mark.parametrize("shape", SHAPES)
def test_smoothing_is_a_gaussian(shape):
    levels = random_levels(shape)
    expected = cv2.GaussianBlur(levels, (3, 3), 0, borderType=cv2.BORDER_REPLICATE)
    assert np.array_equal(_adaptive.smoothed(levels), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_cell_extremes_follow_their_rule(shape):
    levels, (height, width) = random_levels(shape), shape
    rows, darkest, steepest = levels.tolist(), np.full(cells_of(shape), 255), np.zeros(cells_of(shape))
    for y, x in np.ndindex(shape):
        cell = y // 4, x // 4
        darkest[cell] = min(darkest[cell], rows[y][x])
        if 0 < x < width - 1:
            steps = (
                abs(rows[y][x - 1] - rows[y][x + 1]),
                abs(rows[max(y - 1, 0)][x] - rows[min(y + 1, height - 1)][x]),
            )
            steepest[cell] = max(steepest[cell], min(255, max(steps) + min(steps) // 4))
    assert np.array_equal(_adaptive.cell_extremes(levels), (darkest, steepest))


@pytest.mark.parametrize("shape", SHAPES)
def test_cutting_follows_its_rule(shape):
    raw, smooth = random_levels(shape, 1), random_levels(shape, 2)
    cuts, floors = random_levels(cells_of(shape), 3), random_levels(cells_of(shape), 4)

    def is_crest(line, at):
        near, far = ([int(line[at - d]), int(line[at + d])] for d in (1, 2))
        return line[at] <= min(near) and min(far) - int(line[at]) >= 20

    ink = _adaptive.cut_with_ridges(raw, smooth, cuts, floors, 20)
    for y, x in np.ndindex(shape):
        crest = any(
            2 <= at < len(line) - 2 and is_crest(line, at) for line, at in ((smooth[y], x), (smooth[:, x], y))
        )
        assert ink[y, x] == (
            smooth[y, x] < floors[y // 4, x // 4] and (crest or raw[y, x] < cuts[y // 4, x // 4])
        )


@pytest.mark.parametrize("shape", [*SHAPES, (200, 200)])
def test_shapes_stay_or_go_whole_by_their_votes(shape):
    ink = (random_levels(shape) < 100).view(np.uint8)
    votes = random_levels(cells_of(shape), 1).astype(np.int16) - 110
    _, labels = cv2.connectedComponents(ink, connectivity=8)
    totals = np.bincount(labels.ravel(), votes.repeat(4, 0).repeat(4, 1)[: shape[0], : shape[1]].ravel())
    expected = ink & (totals >= 50)[labels]
    _adaptive.erase_unsupported(ink, votes, 50)
    assert np.array_equal(ink, expected)


@pytest.mark.parametrize("width", [2, 5, 20])
def test_stroke_width_is_measured(width):
    assert (
        stroke_width(np.tile(np.where(np.arange(600) % 60 < width, 40, 220).astype(np.uint8), (50, 1)))
        == width
    )
