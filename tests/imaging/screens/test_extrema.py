from itertools import groupby, pairwise

import numpy as np
import pytest

from docscan.imaging.basics.colour import luminance
from docscan.imaging.screens.extrema import average_periodic


def plain_marks(row, marks, every):
    padded = [row[0], *row, row[-1]]
    smooth = [padded[x] / 4 + padded[x + 1] / 2 + padded[x + 2] / 4 for x in range(len(row))]
    flats = [(value, list(xs)) for value, xs in groupby(range(len(row)), smooth.__getitem__)]
    found = []
    for (before, _), (value, xs), (after, _) in zip(flats, flats[1:], flats[2:], strict=False):
        if (before < value > after and marks != "minima") or (before > value < after and marks != "maxima"):
            found.append((xs[0] + xs[-1]) // 2)
    return [0, *found[every - 1 :: every], len(row)]


def plain_average(pixels, longest, tolerance, marks, every):
    limit = longest * every * (1 if marks == "all" else 2)
    result = pixels.copy()
    for y, row in enumerate(luminance(pixels).tolist()):
        for (start, left), (_, right) in pairwise(pairwise(plain_marks(row, marks, every))):
            if right - left <= limit and abs((right - left) - (left - start)) <= tolerance:
                result[y, left:right] = np.floor(pixels[y, left:right].mean(axis=0) + 0.5)
    return result


@pytest.mark.parametrize("marks", ["all", "maxima", "minima"])
@pytest.mark.parametrize("shape", [(1, 1), (4, 2), (9, 5), (12, 90), (12, 90, 3)])
def test_kernel_follows_the_rule(marks, shape):
    rng = np.random.default_rng(1)
    for levels in (2, 3, 256) * 4:  # few levels make flat tops
        pixels = (rng.integers(0, levels, shape) * (255 // (levels - 1))).astype(np.uint8)
        settings = int(rng.integers(1, 6)), int(rng.integers(0, 3)), marks, int(rng.integers(1, 4))
        assert np.array_equal(average_periodic(pixels, *settings), plain_average(pixels, *settings))


def test_a_wave_is_flattened_and_a_lone_stroke_kept():
    row = np.array([[*[200, 120, 40, 120] * 10, *[250] * 30, 0, 0, *[250] * 30]], np.uint8)
    result = average_periodic(row, 4, 1, "maxima")
    assert set(result[0, 8:36]) == {120}
    assert np.array_equal(result[0, 45:], row[0, 45:])
