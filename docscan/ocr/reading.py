"""Reading a page, and a second way if the first is doubtful."""

from collections.abc import Sequence
from statistics import fmean

import cv2
import numpy as np

from docscan.imaging.basics.geometry import scaling
from docscan.imaging.basics.morphology import dilated
from docscan.ocr.legible import legible
from docscan.ocr.tesseract import recognise
from docscan.page.words import Word, lines_of

DOUBTFUL_PERCENT, LEAST_COVER = 80, 0.85  # of confidence, and of the ink that lies in words
SURE_PERCENT = 60
COVER_STEP = 4  # pixels
PROSE_WORDS, COLUMNS_SHARE = 4, 0.3  # so many of the lines with so many words have another beside them


def read(
    grey: np.ndarray, dpi: tuple[float, float], pictures: np.ndarray, languages: Sequence[str], has_text: bool
) -> tuple[Word, ...]:
    """The words in reading order. Unless the page surely `has_text`, to find none is no cause for doubt."""
    image = legible(grey, dpi, pictures)
    words = recognise(image, languages, is_one_block=False)
    is_doubtful = confidence_of(words) < DOUBTFUL_PERCENT or _cover(words, image.grey) < LEAST_COVER
    # It is mostly the search for the layout that fails, but columns cannot be read without it.
    if is_doubtful and (words or has_text) and not _has_columns(words):
        words = max(words, recognise(image.softened(), languages, is_one_block=True), key=_sureness)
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


def _has_columns(words: Sequence[Word]) -> bool:
    lines = [line for line in lines_of(words) if len(line) >= PROSE_WORDS]
    if not lines:
        return False
    left, top, right, foot = np.array([(*line[0].top_left, *line[-1].bottom_right) for line in lines]).T
    is_beside = (left > right[:, None]) & (top < foot[:, None]) & (foot > top[:, None])
    return bool((is_beside.any(axis=0) | is_beside.any(axis=1)).mean() > COLUMNS_SHARE)
