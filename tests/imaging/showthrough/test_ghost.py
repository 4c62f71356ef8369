import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from docscan.imaging.showthrough import _ghost, _tiles


@pytest.mark.parametrize(("shape", "cells"), [((1, 1), (1, 1)), ((12, 37), (3, 37)), ((25, 70), (4, 6))])
def test_cell_moments_are_the_sums_of_their_pixels(shape, cells):
    rng = np.random.default_rng(0)
    shade, y = rng.integers(0, 256, shape, np.uint8), rng.random(shape, np.float32)
    counts, x = rng.integers(0, 2, shape, np.uint8), shade / 255
    sums = (np.array([x**0, x, y, x * x, x * y]) * counts).transpose(1, 2, 0)
    for axis, count in enumerate(cells):
        sums = np.add.reduceat(sums, np.arange(count) * shape[axis] // count, axis) * count / shape[axis]
    assert _ghost.cell_moments(shade, y, counts, *cells) == pytest.approx(sums, abs=1e-5)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("error", [0, 0.3])
def test_removal_divides_the_ghost_out_and_shrinks_what_is_within_its_error(channels, error):
    rng, shape = np.random.default_rng(0), (9, 45)
    pixels, paper = rng.integers(0, 256, (2, *shape, channels), np.uint8)
    grey, grey_paper = rng.integers(0, 256, shape, np.uint8), rng.integers(150, 256, shape, np.uint8)
    ghost, found = rng.uniform(-0.1, 0.8, shape).astype(np.float32), np.empty_like(pixels)
    own, bare, out = (each.reshape(len(each), -1) for each in (pixels, paper, found))
    _ghost.remove(own, bare, grey, grey_paper, ghost, error, out)
    for place, level in np.ndenumerate(grey):
        seen, cast, kept = 1 - level / grey_paper[place], max(ghost[place], 0), 1
        if seen > 0:
            front = max(1 - (1 - seen) / (1 - cast), 1e-4)  # the kernel divides by it
            kept = (front - (error * cast) ** 2 / front) / seen if front > error * cast else 0
        expected = paper[place] + kept * (pixels[place] - paper[place].astype(int))
        assert found[place] == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(("side", "radius"), [(1, 0), (5, 2), (32, 9), (64, 4)])
def test_a_tiles_correlations_are_sums_of_products(side, radius):
    rng = np.random.default_rng(0)
    around = rng.integers(-2040, 2040, (side + 2 * radius,) * 2, np.int16)
    tile = rng.integers(0, 256, (side, side), np.uint8)
    expected = (sliding_window_view(around, tile.shape).astype(int) * tile).sum(axis=(2, 3))
    assert np.array_equal(_tiles.correlations(around, tile), expected.astype(np.float32))
