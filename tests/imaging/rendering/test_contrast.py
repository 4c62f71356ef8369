import cv2
import numpy as np
import pytest

from docscan.imaging.rendering._contrast import SAMPLE_STEP, contrasts


@pytest.mark.parametrize("reach", [1, 2, 16])
@pytest.mark.parametrize("shape", [(1, 1, 3), (40, 50, 1), (40, 50, 3)])
def test_contrast_is_that_of_the_channel_that_shows_most(shape, reach):
    rng, (height, width, channels) = np.random.default_rng(0), shape
    pixels, coarse = (rng.integers(0, 256, (rows, width, channels), np.uint8) for rows in (height, 5))
    smooth = cv2.blur(pixels.astype(float), (2 * reach + 1,) * 2, borderType=cv2.BORDER_REPLICATE)
    exact = (cv2.resize(coarse.astype(float), (width, height)) - smooth).reshape(shape)
    below, apart = contrasts(pixels.reshape(height, -1), channels, coarse.reshape(5, -1), reach)
    assert np.abs(below - exact.max(axis=2).clip(0)).max() < 1.5
    assert np.abs(apart - np.abs(exact).max(axis=2)[::SAMPLE_STEP]).max() < 1.5
