"""The size of a page's type."""

import cv2
import numpy as np

LEAST_LETTER_PIXELS = 4  # lower shapes are specks, dots and rules
LEAST_LETTERS = 10


def letter_height(ink: np.ndarray) -> float | None:
    """In pixels: the median height of the connected shapes, or None if there are too few to be writing."""
    heights = cv2.connectedComponentsWithStats(ink.view(np.uint8))[2][1:, cv2.CC_STAT_HEIGHT]
    heights = heights[heights >= LEAST_LETTER_PIXELS]
    return float(np.median(heights)) if len(heights) >= LEAST_LETTERS else None
