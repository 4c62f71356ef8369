"""The size of a page's type."""

import numpy as np

from docscan.imaging.basics.shapes import Shapes

LEAST_LETTER_PIXELS = 4  # lower shapes are specks, dots and rules
LEAST_LETTERS = 10


def letter_height(ink: np.ndarray) -> float | None:
    """In pixels: the median height of the connected shapes, or None if there are too few to be writing."""
    heights = Shapes(ink).sizes[:, 1]
    heights = heights[heights >= LEAST_LETTER_PIXELS]
    return float(np.median(heights)) if len(heights) >= LEAST_LETTERS else None
