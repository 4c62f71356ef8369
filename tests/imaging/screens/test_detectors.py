from itertools import product

import draw
import numpy as np
import pytest

from docscan.imaging.screens._extrema import count_peaks
from docscan.imaging.screens.detectors import Detectors, ridges

SHAPES = [(1, 1), (3, 40), (40, 4), (23, 77)]


def noise(shape):
    return np.random.default_rng(2).integers(0, 64, shape).astype(np.uint8) * 4


@pytest.mark.parametrize("valleys", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_peaks_follow_the_rule(shape, valleys):
    grey = noise(shape)
    heights = grey.astype(int) * (-1 if valleys else 1)
    expected = np.zeros((-(-shape[0] // 5), -(-shape[1] // 7)), int)
    for y, x in product(range(2, shape[0] - 2), range(2, shape[1] - 2)):
        near, far = (
            heights[y, x] - max(heights[y - d, x], heights[y + d, x], heights[y, x - d], heights[y, x + d])
            for d in (1, 2)
        )
        expected[y // 5, x // 7] += near > 0 and max(near, far) >= 40
    assert np.array_equal(count_peaks(grey, 7, 5, 40, valleys), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_ridges_follow_the_rule(shape):
    grey = noise(shape)

    def at(y, x):
        return int(grey[min(max(y, 0), shape[0] - 1), min(max(x, 0), shape[1] - 1)])

    def is_ridge(y, x):
        window = product(range(-2, 3), repeat=2)
        return any(min(at(y + v, x + u), at(y - v, x - u)) - at(y, x) >= 60 for v, u in window)

    assert ridges(grey, 60).tolist() == [[is_ridge(y, x) for x in range(shape[1])] for y in range(shape[0])]


@pytest.mark.parametrize(
    ("dpi", "lpi", "angle"), [(200, 65, 45), (300, 85, 45), (300, 100, 0), (400, 65, 45), (600, 150, 15)]
)
def test_a_tint_is_found_and_text_is_not(dpi, lpi, angle):
    page = draw.sheet((40, 20), dpi)
    draw.region(page, (0, 0, 20, 20), dpi)[:] = 150
    page = draw.halftone(page, dpi, lpi, angle)
    draw.write(draw.region(page, (21, 0, 40, 20), dpi), draw.PROSE, dpi, 7)
    screened = Detectors(draw.scan(page), (dpi, dpi)).screened
    assert screened[:, :9].mean() > 0.9
    assert not screened[:, 11:].any()
