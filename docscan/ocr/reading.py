"""Reads a page with Tesseract, a second way if the first is doubtful, and leaves out what is not credible.

If the mean confidence is under 75% on a page without columns, or if over 15% of the ink lies in no word, the
page is read again, slightly blurred and as one block. Lines that then run across a gutter are split there and
put in the order of their columns. The reading with the higher score is kept.

Tesseract finds words in paper noise and show-through too. So on a doubtful page with little or no text, only
lines that are read with confidence are kept. The same goes for a page of text whose mean confidence is under
40%, which also keeps its confident words; the stage gives a notice if most are left out. A doubtful page that
reads far better in a mirror is show-through, and keeps only its clearest lines.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.geometry import scaling
from docscan.imaging.basics.morphology import dilated
from docscan.ocr.columns import has_columns, in_column_order
from docscan.ocr.legible import LETTER_PIXELS, Legible, legible
from docscan.ocr.tesseract import recognise
from docscan.page.words import Word, lines_of

# Every percentage here is one of Tesseract's confidence.
DOUBTFUL_PERCENT = 75  # a reading with a lower mean is doubtful
LEAST_COVER = 0.85  # the fraction of the ink that should lie in words
SURE_PERCENT = 60  # a word with this confidence counts towards a reading's score
COVER_STEP = 4  # pixels
NOISE_PERCENT = 40  # Tesseract gives about 30 to what it reads in noise and mirrored type
EVEN_PERCENT = 50  # a word with this confidence has a weight of 0
LEAST_LINE_WEIGHT = 1.5  # a page number of two confident digits weighs this much, and a lone mark does not
LEAST_WORD_WEIGHT = 2
LEAST_MIRRORED_WORDS = 3
MIRRORED_BAND_PIXELS = 12 * LETTER_PIXELS  # about five lines
MIRRORED_LEAD_PERCENT = 15  # how much better show-through must read in a mirror
CLEAR_PERCENT = 85  # a line with this confidence is on the front, even among show-through


class Reading(NamedTuple):
    words: tuple[Word, ...]  # in reading order
    is_noise: bool  # True if most of what Tesseract read was not credible, and is left out


def read(
    grey: np.ndarray, dpi: tuple[float, float], pictures: np.ndarray, languages: Sequence[str], has_text: bool
) -> Reading:
    """Return the words of a grey page, with their boxes in its pixels.

    Unless the page surely `has_text`, finding no words is no cause for doubt, and doubtful lines are noise.
    """
    image = legible(grey, dpi, pictures, has_text)
    words = recognise(image, languages, is_one_block=False)
    if confidence_of(words) < DOUBTFUL_PERCENT and _is_mirrored(image, words, languages):
        clear = (line for line in lines_of(words) if confidence_of(line) >= CLEAR_PERCENT)
        kept = tuple(word for line in clear for word in line)
    else:
        words = _best_reading(image, words, languages, has_text)
        is_noise = confidence_of(words) < (NOISE_PERCENT if has_text else DOUBTFUL_PERCENT)
        kept = _credible(words, singly=has_text) if is_noise else words
    back = scaling(*np.divide(grey.shape, image.grey.shape)[::-1])
    return Reading(tuple(word.moved(back) for word in kept), 2 * len(kept) < len(words))


def _best_reading(
    image: Legible, first: tuple[Word, ...], languages: Sequence[str], has_text: bool
) -> tuple[Word, ...]:
    # It is mostly the layout analysis that fails, so low confidence is accepted if that has found columns.
    is_doubtful = confidence_of(first) < DOUBTFUL_PERCENT and not has_columns(first)
    # Told that a page is one block, Tesseract finds words in anything.
    may_have_more = has_text or 2 * len(_credible(first)) > len(first)
    if not may_have_more or not (is_doubtful or _cover(first, image.grey) < LEAST_COVER):
        return first
    second = in_column_order(recognise(image.softened(), languages, is_one_block=True))
    return max(first, second, key=_score if has_text else lambda each: _score(_credible(each)))


def _is_mirrored(image: Legible, words: Sequence[Word], languages: Sequence[str]) -> bool:
    """Whether the words are sharp show-through: a band across their middle reads far better in a mirror."""
    if len(_credible(words, singly=True)) < LEAST_MIRRORED_WORDS:
        return False
    top = max(0, round(median(word.centre[1] for word in words)) - MIRRORED_BAND_PIXELS // 2)
    band = np.ascontiguousarray(image.grey[top : top + MIRRORED_BAND_PIXELS, ::-1])
    mirrored = recognise(replace(image, grey=band), languages, is_one_block=True)
    own = [word for word in words if top <= word.centre[1] < top + MIRRORED_BAND_PIXELS]
    return confidence_of(mirrored) >= max(SURE_PERCENT, confidence_of(own) + MIRRORED_LEAD_PERCENT)


def _credible(words: Sequence[Word], singly: bool = False) -> tuple[Word, ...]:
    """Keep the lines whose confident letters outweigh the others; with `singly`, confident words too."""
    kept: list[Word] = []
    for line in lines_of(words):
        if sum(map(_weight, line)) >= LEAST_LINE_WEIGHT:
            kept += line
        elif singly:
            kept += (word for word in line if _weight(word) >= LEAST_WORD_WEIGHT)
    return tuple(kept)


def _weight(word: Word) -> float:
    """Each character weighs from -1 to 1, by the word's confidence. Punctuation can only count against it."""
    per_character = (word.confidence or 0) / EVEN_PERCENT - 1
    return per_character * (sum(map(str.isalnum, word.text)) if per_character > 0 else len(word.text))


def confidence_of(words: Sequence[Word]) -> float:
    return fmean(word.confidence or 0 for word in words) if words else 0


def _score(words: Sequence[Word]) -> float:
    """Multiply the mean confidence by the confident characters, so that omitting hard words gains nothing."""
    sure = (word for word in words if (word.confidence or 0) >= SURE_PERCENT)
    return confidence_of(words) * sum(len(word.text) for word in sure)


def _cover(words: Sequence[Word], grey: np.ndarray) -> float:
    """Return the fraction of the ink that lies in the words' boxes."""
    ink = grey[::COVER_STEP, ::COVER_STEP] < 128
    boxes = np.zeros(ink.shape, np.uint8)
    for word in words:
        cv2.fillConvexPoly(boxes, (np.array(word.corners) / COVER_STEP).astype(np.int32), 1)
    return float(dilated(boxes, 3)[ink].mean()) if ink.any() else 1
