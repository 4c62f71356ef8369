"""Estimates a scan's blur from how much its steepest edges lose by a further, known blur.

An edge of sigma s, blurred by a, has a slope in proportion to 1 / sqrt(s² + a²). So the ratio of the slopes
after two blurs gives s, whatever the contrast. Thin strokes make the estimate low, on all pages alike.
"""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import percentile_of
from docscan.imaging.basics.reduction import reduce_by
from docscan.imaging.basics.regions import at_shape

MAX_SIDE_PIXELS = 3000  # a larger scan is reduced
BAND_FRACTION = 0.3  # of the height: the part with most writing is sample enough
SIGMAS_PIXELS = (1.0, 2.5)  # the first quiets the noise
STEEP_PERCENTILE = 98
MOST_SLOPES = 100_000  # are sample enough for that
MIN_RATIO = 1.01


def edge_blur(grey: np.ndarray, written: np.ndarray) -> float:
    """Return the sigma in pixels. `written` is a mask of any resolution that spans the page."""
    factor, rows = -(-max(grey.shape) // MAX_SIDE_PIXELS), max(1, round(BAND_FRACTION * len(written)))
    first = int(np.convolve(written.sum(axis=1), np.ones(rows), "valid").argmax())
    top, bottom = np.array([first, first + rows]) * len(grey) // len(written)
    band = reduce_by(np.ascontiguousarray(grey[top : max(bottom, top + 1)]), factor, factor).astype(
        np.float32
    )
    if not len(places := np.flatnonzero(at_shape(written[first : first + rows], band.shape))):
        return np.nan
    places = places[:: len(places) // MOST_SLOPES + 1]
    sharp, soft = (_steep_slope(cv2.GaussianBlur(band, (0, 0), sigma), places) for sigma in SIGMAS_PIXELS)
    if not soft:
        return np.nan
    square, (small, large) = max(sharp / soft, MIN_RATIO) ** 2, np.square(SIGMAS_PIXELS)
    return factor * float(np.sqrt(max(0, (large - square * small) / (square - 1))))


def _steep_slope(levels: np.ndarray, places: np.ndarray) -> float:
    across, down = (cv2.Sobel(levels, -1, *order).take(places) for order in ((1, 0), (0, 1)))
    return percentile_of(np.sqrt(across**2 + down**2), STEEP_PERCENTILE)
