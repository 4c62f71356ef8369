"""Finds a hand or glare over the text: a broad, smooth patch, unlike the paper, that lines of text run into.

A hand comes from beyond the page, so its patch reaches the edge of the scan. Glare is lighter than the
paper, and unlike a white lid does not reach that edge. A picture or a panel has bare paper between
itself and the text.
"""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.histogram import median_of, percentile_of
from docscan.imaging.basics.morphology import dilated, gradient, opened

# Lengths are in pixels of evidence.py's working copy.
SMOOTH_CONTRAST = 0.08  # of strokes, as a fraction of the paper's level
DARKER_RATIO = 0.8  # of the paper's level
LIGHTER_RATIO = 1.12
HUE_DIFFERENCE = 0.03  # in a channel's fraction of the three
PATCH_PIXELS = 15  # a narrower patch is a shadow along a fold, or a large letter
TOUCH_PIXELS = 25  # the window in which text runs into a patch
STEP_PIXELS = 7  # unlike a stain or a shadow, a hand has an outline: a step within this window
STEP_FRACTION = 0.12  # of the paper's level
MIN_TOUCHING_FRACTION = 0.3  # of the patch's rim within the block
OUTLIER_PERCENTILE = 0.5  # of the marks, on each side of the block


def hidden_fraction(background: np.ndarray, strokes: np.ndarray, marks: np.ndarray) -> float:
    """Return the fraction of the text's block that the largest such patch covers.

    `background` is grey or RGB, `strokes` is the contrast against it, and `marks` is True on the text's ink.
    """
    places = np.flatnonzero(marks)
    rows, columns = (
        [int(percentile_of(each, percent)) for percent in (OUTLIER_PERCENTILE, 100 - OUTLIER_PERCENTILE)]
        for each in np.divmod(places, marks.shape[1])
    )
    block = np.zeros_like(marks)
    block[rows[0] : rows[1] + 1, columns[0] : columns[1] + 1] = True
    paper = median_of(luminance(background).take(places)) + 1
    light = (luminance(background) + np.float32(1)) / paper
    is_foreign = light < DARKER_RATIO
    if background.ndim == 3:
        planes = np.add(cv2.split(background), 1, dtype=np.float32)
        for hues in planes / planes.sum(axis=0):
            is_foreign |= abs(hues - median_of(hues.take(places))) > HUE_DIFFERENCE
    is_smooth, is_written = strokes * light < SMOOTH_CONTRAST, dilated(marks, TOUCH_PIXELS)
    steps = np.max(cv2.split(gradient(background, STEP_PIXELS)), axis=0)
    hands = _patches(is_foreign & is_smooth, block, is_written & (steps > STEP_FRACTION * paper))
    glare = _patches((light > LIGHTER_RATIO) & is_smooth, block, is_written)
    areas = [area for area, reaches_edge in hands if reaches_edge]
    areas += [area for area, reaches_edge in glare if not reaches_edge]
    return max(areas, default=0) / np.count_nonzero(block)


def _patches(is_odd: np.ndarray, block: np.ndarray, is_written: np.ndarray) -> list[tuple[int, bool]]:
    """For each patch that text runs into, return its area in the block, and whether it reaches the edge."""
    patches, edge = opened(is_odd, PATCH_PIXELS), np.ones_like(block)
    edge[PATCH_PIXELS:-PATCH_PIXELS, PATCH_PIXELS:-PATCH_PIXELS] = False
    count, labels = cv2.connectedComponents(patches.view(np.uint8))
    rim = patches & dilated(~patches, 3) & block
    areas, edges, rims, touches = (
        np.bincount(labels[where], minlength=count)
        for where in (patches & block, patches & edge, rim, rim & is_written)
    )
    return [
        (int(areas[at]), bool(edges[at])) for at in np.flatnonzero(touches > MIN_TOUCHING_FRACTION * rims)
    ]
