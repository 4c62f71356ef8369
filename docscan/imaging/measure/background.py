"""The background, which is the page with its strokes closed over, and what stands out of it.

A morphological closing removes whatever is both darker and narrower than its window, and leaves shadows,
tints and solids. So the window, which each caller chooses, says what counts as a stroke.
"""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import Window, closed, dilated

SAMPLE_STEP = 4  # pixels; a percentile needs no more
PAPER_PERCENTILE = 90  # even a dense page is this much paper or darker


def background_of(levels: np.ndarray, window: Window) -> np.ndarray:
    return closed(levels, window)


def contrast_of(levels: np.ndarray, window: Window) -> np.ndarray:
    """How far each pixel lies below its background."""
    return cv2.subtract(background_of(levels, window), levels)


def paper_level_of(levels: np.ndarray, step: int = SAMPLE_STEP, percent: float = PAPER_PERCENTILE) -> int:
    """One level for the whole page."""
    return percentile(histogram(levels[::step, ::step] if levels.ndim == 2 else levels), percent)


def grain_of(contrasts: np.ndarray) -> int:
    """The usual contrast of bare paper, which most of a page is."""
    return percentile(histogram(contrasts[::SAMPLE_STEP, ::SAMPLE_STEP]), 50)


def ink_mask(contrasts: np.ndarray, least: int, window: Window) -> np.ndarray:
    """Above `least`, and above half the highest contrast in the window, which keeps blurred letters apart."""
    return (contrasts > least) & (contrasts > dilated(contrasts, window) // 2)


def otsu_level(levels: np.ndarray) -> int:
    """The highest level on the low side of the split that best divides them."""
    return int(cv2.threshold(np.ascontiguousarray(levels), 0, 1, cv2.THRESH_OTSU)[0])
