"""Measures what lies around each part of a page, for the threshold network, which sees only a few strokes.

A pale mark in a line of pale print is ink. The same mark between black words, on a page that is full of such
marks, is show-through. The context has one element for each 4 x 4 cells.
"""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import percentile_of
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.reduction import extended
from docscan.imaging.binarizing._threshold_network import ADDED_LEVELS, CONTEXT_CELLS
from docscan.imaging.binarizing.cells import Cells
from docscan.imaging.networks.layer import fixed

USUAL_PAPER_LEVEL = 200
USUAL_LOG_CONTRAST = -1.5
LOGS = np.log(np.arange(256) + ADDED_LEVELS).astype(np.float32)
WINDOWS = (3, 7, 19)  # in elements, within which the darkest mark is sought
PRINT_FRACTION = 0.6  # of the main ink's contrast: anything darker is print
GAP_STEPS = (3, 7)  # of 2 cells. A gap has no print in the first window, and some in the second
LEAST_GAPS = 12
WEAR_PERCENTILES = (60, 92)
WEAR = slice(-2, None)  # their channels in the context


def page_facts(cells: Cells) -> np.ndarray:
    """The main ink's contrast, the noise and the paper's level. Each is about 1 in size."""
    light = (cells.paper_level + ADDED_LEVELS) / (USUAL_PAPER_LEVEL + ADDED_LEVELS)
    return np.array([np.log(cells.ink_contrast) + 0.5, np.log(cells.noise) / 2 - 0.5, 2 * np.log(light)])


def log_contrasts(paper: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.LUT(cv2.subtract(paper, levels), LOGS) - cv2.LUT(paper, LOGS) - USUAL_LOG_CONTRAST)


def context_of(cells: Cells) -> np.ndarray:
    """Return rows x columns x channels of log contrasts, in fixed point.

    They are those of the darkest mark in each of the windows, of the clearest paper nearby, of the mean mark
    nearby and further off, and two of the wear.
    """
    paper, darkest = (extended(each, CONTEXT_CELLS) for each in (cells.paper, eroded(cells.darkest, 2)))
    fine = log_contrasts(*(np.ascontiguousarray(each[1::2, 1::2]) for each in (paper, darkest)))
    deepest, clearest = (each(fine, 2)[1::2, 1::2].copy() for each in (dilated, eroded))
    planes = [dilated(deepest, side) for side in WINDOWS]
    planes += [cv2.blur(clearest, (3, 3)), *(cv2.blur(deepest, (side, side)) for side in WINDOWS[:2])]
    planes += [np.full_like(deepest, each) for each in _wear(fine, cells.ink_contrast)]
    return fixed(cv2.merge(planes))


def _wear(contrasts: np.ndarray, ink_contrast: float) -> list[float]:
    """Return two of the log `contrasts` between the lines of print, all over the page.

    Little lies there but show-through, so they tell how dark that gets where it has the paper to itself.
    """
    is_print = contrasts > np.log(PRINT_FRACTION * ink_contrast) - USUAL_LOG_CONTRAST
    near, far = (dilated(is_print, side) for side in GAP_STEPS)
    gaps = contrasts[far & ~near]
    gaps = gaps if len(gaps) >= LEAST_GAPS else contrasts.min(keepdims=True)
    return [percentile_of(gaps, percent) for percent in WEAR_PERCENTILES]
