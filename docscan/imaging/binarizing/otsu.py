"""Otsu's threshold: one level for the whole page."""

import numpy as np

from docscan.imaging.basics.histogram import histogram


def otsu_threshold(levels: np.ndarray) -> int:
    """The first white level of the split with the most variance between its two sides.

    Of equally good splits it is the middle one, so a page of a single level is cut at 128.
    """
    counts = histogram(levels).astype(np.float64)
    pixels, sums = np.cumsum(counts), np.cumsum(counts * np.arange(256))
    dark, pale = pixels[:-1], pixels[-1] - pixels[:-1]
    gap = (sums[-1] - sums[:-1]) / np.maximum(pale, 1) - sums[:-1] / np.maximum(dark, 1)
    variance = dark * pale * gap**2
    best = np.flatnonzero(variance == variance.max())
    return int(best[len(best) // 2]) + 1
