"""Background estimation by morphological closing, and contrast against it (the black top-hat transform).

A closing removes whatever is both darker and narrower than its window, and leaves shadows, tints and solids.
So the window, which each caller chooses, says what counts as a stroke.
"""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.lengths import whole_pixels
from docscan.imaging.basics.morphology import Window, closed, dilated

SAMPLE_STEP = 4  # pixels; a percentile needs no more
STROKE_MM = 1.5  # the usual window: anything wider counts as background
NOISE_BANDS = 12  # bands of rows in which a page's noise is measured
BARE_PERCENTILE = 30  # of the contrasts: even a dense page has this much bare paper
PAPER_PERCENTILE = 90  # of the levels: even on a dense page, this one is paper


def background_of(levels: np.ndarray, window: Window) -> np.ndarray:
    """Return a grey or RGB image with its strokes removed by a closing."""
    return closed(levels, window)


def contrast_of(levels: np.ndarray, window: Window) -> np.ndarray:
    """Return how many levels each pixel lies below its background, as uint8."""
    return cv2.subtract(background_of(levels, window), levels)


def paper_level_of(levels: np.ndarray, step: int = SAMPLE_STEP, percent: float = PAPER_PERCENTILE) -> int:
    """Estimate one paper level for a grey page, as a percentile of every `step`-th row and column."""
    return percentile(histogram(levels[::step, ::step] if levels.ndim == 2 else levels), percent)


def bare_paper(contrasts: np.ndarray) -> np.ndarray:
    """Return a mask of the contrasts that are low enough to be the paper's own noise."""
    return contrasts <= 2 * percentile(histogram(contrasts), BARE_PERCENTILE) + 1


def noise_of(contrasts: np.ndarray, step: int = SAMPLE_STEP) -> float:
    """Return the mean contrast of bare paper, in levels. A 2-D array is sampled every `step` pixels."""
    sample = contrasts[::step, ::step] if contrasts.ndim == 2 else contrasts
    return float(sample[bare_paper(sample)].mean()) if sample.size else 0.0


def page_noise(grey: np.ndarray, dpi: tuple[float, float]) -> float:
    """Return the `noise_of` a grey page, in levels, measured on a few bands across it."""
    window = whole_pixels(STROKE_MM, dpi[1]) | 1, whole_pixels(STROKE_MM, dpi[0]) | 1
    bands = (grey[top : top + 3 * window[0]] for top in range(0, len(grey), max(1, len(grey) // NOISE_BANDS)))
    return noise_of(np.vstack([contrast_of(band, window) for band in bands]))


def ink_mask(contrasts: np.ndarray, least: int, window: Window) -> np.ndarray:
    """Return a mask of the contrasts above `least` and above half the highest in their window."""
    # The second test keeps blurred letters apart.
    return (contrasts > least) & (contrasts > dilated(contrasts, window) // 2)


def otsu_level(levels: np.ndarray) -> int:
    """Return Otsu's threshold: the highest level of the lower class."""
    return int(cv2.threshold(np.ascontiguousarray(levels), 0, 1, cv2.THRESH_OTSU)[0])
