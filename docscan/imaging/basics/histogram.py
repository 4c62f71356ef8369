"""Histograms of levels, and percentiles: read from those, or of any values."""

import cv2
import numpy as np

EXACT_COUNT = 1 << 24  # OpenCV counts in float32, which is exact up to this many pixels


def histogram(levels: np.ndarray) -> np.ndarray:
    """Return the number of pixels at each of the 256 levels, as int64. `levels` may have any shape."""
    flat = levels.reshape(1, -1)
    counts = np.zeros(256, np.int64)
    for start in range(0, flat.size, EXACT_COUNT):
        part = flat[:, start : start + EXACT_COUNT]
        counts += cv2.calcHist([part], [0], None, [256], [0, 256]).ravel().astype(np.int64)
    return counts


def percentile(counts: np.ndarray, percent: float) -> int:
    """Return the darkest level that has `percent` of the histogram's pixels at or below it."""
    totals = np.cumsum(counts)
    return int(np.searchsorted(totals, totals[-1] * percent / 100))


def percentile_of(values: np.ndarray, percent: float) -> float:
    """Return what np.percentile does, several times as soon: NumPy's sort is vectorised, and that is not."""
    ordered = np.sort(values, axis=None, kind="stable" if values.itemsize == 1 else None)
    below, fraction = divmod(percent / 100 * (ordered.size - 1), 1)
    low, high = ordered[[int(below), min(int(below) + 1, ordered.size - 1)]].tolist()
    return float(low + fraction * (high - low))


def median_of(values: np.ndarray) -> float:
    return percentile_of(values, 50)
