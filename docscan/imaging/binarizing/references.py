"""Spreading levels between a black and a white reference, fixed or following the page."""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile

PAPER_PERCENTILE = 75.0
INK_PERCENTILE = 0.2
LEAST_CONTRAST = 48  # levels; anything nearer to the paper may be its grain
FOLLOWING_RATE = 0.5  # the part of the way to a strip's own level that a reference moves


def _table(black: float, white: float) -> np.ndarray:
    return np.rint(np.clip((np.arange(256) - black) * 255 / max(white - black, 1), 0, 255)).astype(np.uint8)


def spread(levels: np.ndarray, black: int | None, white: int | None, strip_rows: int) -> np.ndarray:
    """Map `black` to 0 and `white` to 255. A reference of None follows the ink or the paper, strip by strip.

    A strip with no paper, such as a black bar, leaves the white reference as it was, and one with no ink the
    black reference.
    """
    if black is not None and white is not None:
        return levels if (black, white) == (0, 255) else cv2.LUT(levels, _table(black, white))
    strips = [slice(top, top + strip_rows) for top in range(0, len(levels), strip_rows)]
    histograms = [histogram(levels[strip]) for strip in strips]
    page = np.sum(histograms, axis=0)

    paper: float = white or max(percentile(page, PAPER_PERCENTILE), (black or 0) + LEAST_CONTRAST)
    ink: float = percentile(page, INK_PERCENTILE) if black is None else black
    if black is None and paper - ink < LEAST_CONTRAST:
        ink = 0

    result = np.empty(levels.shape, np.uint8)
    for strip, counts in zip(strips, histograms, strict=True):
        pale, dark = percentile(counts, PAPER_PERCENTILE), percentile(counts, INK_PERCENTILE)
        if white is None and pale - ink >= max((paper - ink) / 2, LEAST_CONTRAST):
            paper += FOLLOWING_RATE * (pale - paper)
        if black is None and min(paper, pale) - dark >= LEAST_CONTRAST:
            ink += FOLLOWING_RATE * (dark - ink)
        result[strip] = cv2.LUT(levels[strip], _table(ink, paper))
    return result
