"""Reading a page, and a second way if the first is doubtful."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from docscan.imaging.basics.geometry import scaling
from docscan.ocr.legible import legible
from docscan.ocr.tesseract import recognise
from docscan.page.words import Word, lines_of

DOUBTFUL_PERCENT = 75
LEAST_SHARE = 0.7  # of the first reading's letters, for a second is not surer by leaving the hard ones out
PROSE_WORDS, COLUMNS_SHARE = 4, 0.3  # so many of the lines with so many words have another beside them


def read(
    grey: np.ndarray, dpi: tuple[float, float], pictures: np.ndarray, languages: Sequence[str], has_text: bool
) -> tuple[Word, ...]:
    """The words in reading order. Unless the page surely `has_text`, to find none is no cause for doubt."""
    image = legible(grey, dpi, pictures)
    words = recognise(image, languages, is_one_block=False)
    if confidence_of(words, 0 if has_text else 100) < DOUBTFUL_PERCENT:
        # On poor print, it is mostly the search for the layout that fails.
        again = recognise(image.softened(), languages, is_one_block=not _has_columns(words))
        if confidence_of(again, 0) > confidence_of(words, 0) and _letters(again) >= LEAST_SHARE * _letters(
            words
        ):
            words = again
    back = scaling(*np.divide(grey.shape, image.grey.shape)[::-1])
    return tuple(word.moved(back) for word in words)


def confidence_of(words: Sequence[Word], without: float) -> float:
    return fmean(word.confidence or 0 for word in words) if words else without


def _letters(words: Sequence[Word]) -> int:
    return sum(len(word.text) for word in words)


def _has_columns(words: Sequence[Word]) -> bool:
    lines = [line for line in lines_of(words) if len(line) >= PROSE_WORDS]
    if not lines:
        return False
    left, top, right, foot = np.array([(*line[0].top_left, *line[-1].bottom_right) for line in lines]).T
    is_beside = (left > right[:, None]) & (top < foot[:, None]) & (foot > top[:, None])
    return bool((is_beside.any(axis=0) | is_beside.any(axis=1)).mean() > COLUMNS_SHARE)
