"""Estimates the size of a page's type from its connected components."""

import numpy as np

from docscan.imaging.basics.histogram import median_of
from docscan.imaging.basics.shapes import Shapes

LEAST_LETTER_PIXELS = 4  # shorter components are specks, dots and rules
LEAST_LETTERS = 10


def letter_height(ink: np.ndarray) -> float | None:
    """Return the median height of a bilevel page's components in pixels, or None if there are too few."""
    heights = Shapes(ink).sizes[:, 1]
    heights = heights[heights >= LEAST_LETTER_PIXELS]
    return median_of(heights) if len(heights) >= LEAST_LETTERS else None
