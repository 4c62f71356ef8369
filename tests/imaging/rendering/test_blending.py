import numpy as np
import pytest

from docscan.imaging.rendering.blending import mix


@pytest.mark.parametrize("shape", [(1, 1), (256, 259), (9, 70, 3)])
def test_a_mix_is_the_sum_of_two_rounded_shares(shape):
    rng = np.random.default_rng(0)
    under, over = rng.integers(0, 256, (2, *shape), np.uint8)
    weights = rng.integers(0, 256, shape[:2], np.uint8)
    share = weights.reshape(*shape[:2], *[1] * (len(shape) - 2)) / 255
    assert np.array_equal(mix(under, over, weights), np.rint(under * (1 - share)) + np.rint(over * share))
    assert np.array_equal(mix(under, under, weights), under)
