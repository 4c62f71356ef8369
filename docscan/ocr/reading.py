"""Reading a page, and a second way if the first is doubtful."""

from collections.abc import Sequence
from statistics import fmean

import cv2
import numpy as np

from docscan.imaging.basics.geometry import scaling
from docscan.imaging.basics.morphology import dilated
from docscan.ocr.columns import has_columns, in_column_order
from docscan.ocr.legible import legible
from docscan.ocr.tesseract import recognise
from docscan.page.words import Word

DOUBTFUL_PERCENT, LEAST_COVER = 75, 0.85  # of confidence, and of the ink that lies in words
SURE_PERCENT = 60
COVER_STEP = 4  # pixels


def read(
    grey: np.ndarray, dpi: tuple[float, float], pictures: np.ndarray, languages: Sequence[str], has_text: bool
) -> tuple[Word, ...]:
    """The words in reading order. Unless the page surely `has_text`, to find none is no cause for doubt."""
    image = legible(grey, dpi, pictures)
    words = recognise(image, languages, is_one_block=False)
    # It is mostly the search for the layout that fails. One that has found all of the columns is kept.
    is_doubtful = confidence_of(words) < DOUBTFUL_PERCENT and not has_columns(words)
    if (words or has_text) and (is_doubtful or _cover(words, image.grey) < LEAST_COVER):
        second = in_column_order(recognise(image.softened(), languages, is_one_block=True))
        words = max(words, second, key=_sureness)
    back = scaling(*np.divide(grey.shape, image.grey.shape)[::-1])
    return tuple(word.moved(back) for word in words)


def confidence_of(words: Sequence[Word]) -> float:
    return fmean(word.confidence or 0 for word in words) if words else 0


def _sureness(words: Sequence[Word]) -> float:
    """No reading is surer for leaving the hard words out."""
    return confidence_of(words) * sum(
        len(word.text) for word in words if (word.confidence or 0) >= SURE_PERCENT
    )


def _cover(words: Sequence[Word], grey: np.ndarray) -> float:
    ink = grey[::COVER_STEP, ::COVER_STEP] < 128
    boxes = np.zeros(ink.shape, np.uint8)
    for word in words:
        cv2.fillConvexPoly(boxes, (np.array(word.corners) / COVER_STEP).astype(np.int32), 1)
    return float(dilated(boxes, 3)[ink].mean()) if ink.any() else 1
