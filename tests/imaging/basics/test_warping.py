import numpy as np
import pytest

from docscan.imaging.basics import _warping


@pytest.mark.parametrize("seed", range(3))
def test_settling_follows_its_rule(seed):
    cover = np.random.default_rng(seed).integers(-100, 355, (12, 17)).clip(0, 255)
    expected, below, ahead = np.zeros(cover.shape, bool), [0] * 17, 0
    for y in range(12):
        for x in range(17)[:: -1 if y % 2 else 1]:
            wanted = cover[y, x] + ahead + below[x]
            expected[y, x] = cover[y, x] == 255 or (cover[y, x] > 0 and wanted > 127)
            error = wanted - 255 * expected[y, x]
            ahead = int(error / 2)
            below[x] = error - ahead
    assert np.array_equal(_warping.settle(cover.astype(np.uint8)), expected)
