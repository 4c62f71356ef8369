"""Blank page detection, from the segmentation and from the lettering network's view of the strongest marks.

A thumbnail can miss one faint word. So unless it shows clear content, the marks where it suspects text, and
then the most salient ones, are classified as writing or dirt. One pencilled word or page number is content.
Noise, stains, ruling, dust, holes, the surround, the sheet's outermost 2 mm and small marks in all four
corners are not. Strong show-through, or dirt that looks like a letter, passes for content.
"""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.morphology import eroded
from docscan.imaging.basics.reduction import working_copy
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.measure.background import paper_level_of
from docscan.imaging.segmentation.lettering import MAX_MARKS, marks_of, writing_at
from docscan.imaging.segmentation.segmentation import CONTENT, Segmentation
from docscan.imaging.segmentation.thumbnail import Part

SURE_PROBABILITY = 0.9
SURE_CELLS = 40  # a page with this many cells of sure content is not blank, whatever its marks
HINT_CELLS = 40  # about a word: the marks in so many of the cells that are most like text are looked at first
WORKING_DPI = 150
MIN_DPI = 72  # a doubted resolution is not lowered below this
USUAL_LENGTH_MM = 270  # a page that claims to be shorter is taken to be this long
DARKEST_PAPER_LEVEL = 80  # a darker sheet is not blank
EDGE_CELLS = 3  # the erosion that leaves out one cell of the segmentation along the sheet's edge
BATCH_MARKS = 8  # on most pages, the first batch settles it
CORNER_MM = 12  # registration marks lie this near to a corner
ODDS_PER_MARK = 0.2  # the odds that writing needs grow with the number of marks, as false positives do


def is_blank(segmentation: Segmentation, pixels: np.ndarray, dpi: tuple[float, float]) -> bool:
    """Whether the page, of any kind, holds nothing. In doubt it is not blank, as blank pages are dropped."""
    if np.count_nonzero(segmentation.probability(*CONTENT) > SURE_PROBABILITY) >= SURE_CELLS:
        return False
    grey, on_sheet = _working_grey(pixels, dpi), segmentation.probability(Part.OUTSIDE) < 0.5
    if (
        not on_sheet.any()
        or paper_level_of(grey[at_shape(on_sheet, grey.shape)], percent=50) < DARKEST_PAPER_LEVEL
    ):
        return False
    inner = eroded(on_sheet, EDGE_CELLS, borderValue=0)
    # On a dirty page a faint word is not among the strongest marks, so those in cells of text come first.
    text = segmentation.probability(Part.TEXT) * inner
    hints = marks_of(grey, text > np.sort(text, axis=None)[-HINT_CELLS:][0])
    places = np.vstack([hints, marks_of(grey, inner)[: MAX_MARKS - len(hints) // 2]])
    odds = ODDS_PER_MARK * len(places)
    min_probability = odds / (1 + odds)
    written = np.zeros((0, 2))
    for at in range(0, len(places), BATCH_MARKS):
        written = np.vstack([written, writing_at(grey, places[at : at + BATCH_MARKS], min_probability)])
        if not _are_in_corners(written, grey.shape):
            return False
    # A mark in one corner may be a page number. Marks in all four are for registration.
    return len(np.unique(written > np.divide(grey.shape[::-1], 2), axis=0)) in (0, 4)


def _working_grey(pixels: np.ndarray, dpi: tuple[float, float]) -> np.ndarray:
    # A page that claims to be small may have the wrong resolution, and its writing would pass for dust.
    longest = MM_PER_INCH * max(pixels.shape[1] / dpi[0], pixels.shape[0] / dpi[1])
    correction = max(min(1.0, longest / USUAL_LENGTH_MM), min(1.0, MIN_DPI / max(dpi)))
    dpi = dpi[0] * correction, dpi[1] * correction
    small = working_copy(pixels, dpi, min(WORKING_DPI, 1.5 * max(dpi)))
    if small.ndim == 2:
        return small
    red, green, blue = cv2.split(small)  # yellow ink shows only in the blue channel
    return cv2.addWeighted(luminance(small), 0.5, cv2.min(cv2.min(red, green), blue), 0.5, 0)


def _are_in_corners(places: np.ndarray, shape: tuple[int, ...]) -> bool:
    return bool((np.minimum(places, shape[::-1] - places) < CORNER_MM / MM_PER_INCH * WORKING_DPI).all())
