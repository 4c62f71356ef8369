"""Reads a page with Tesseract, in other ways if the first is doubtful, and leaves out what is not credible.

If the mean confidence is under 75% on a page without columns, or if over 15% of the ink lies in no word, the
page is read again, slightly blurred and as one block. Lines that then run across a gutter are split there and
put in the order of their columns. If doubt remains, the scan is read untouched, as plain Tesseract would.
The reading with the most sure letters is kept. Pale lettering and large pictures are read by themselves.

Tesseract finds words in paper noise and show-through too. So on a doubtful page with little or no text, only
lines that are read with confidence are kept. The same goes for a page of text whose first and best readings
have a mean confidence under 40%; it also keeps its confident words. A doubtful page that reads far better in
a mirror is show-through, and keeps only its clearest lines.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.colour import filled
from docscan.imaging.basics.geometry import scaling, translation
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.measure.background import paper_level_of
from docscan.ocr.columns import has_columns, in_column_order
from docscan.ocr.credibility import (
    SURE_PERCENT,
    clear_lines,
    confidence_of,
    credible,
    score,
    sure_letters,
    without_junk,
)
from docscan.ocr.legible import LETTER_PIXELS, Legible, legible, untouched
from docscan.ocr.merging import apart_from, merged
from docscan.ocr.negatives import pale_lettering
from docscan.ocr.tesseract import is_vertical, recognise
from docscan.page.words import Word, covered

# Every percentage here is one of Tesseract's confidence.
DOUBTFUL_PERCENT = 75  # a reading with a lower mean is doubtful
NOISE_PERCENT = 40  # Tesseract gives about 30 to what it reads in noise and mirrored type
LEAST_COVER = 0.85  # the fraction of the ink that should lie in words
COVER_STEP = 4  # pixels
USEFUL_FRACTION = 0.5  # of the characters that were read: with fewer sure ones, a search seldom succeeds
LEAST_MIRRORED_WORDS = 3
MIRRORED_BAND_PIXELS = 12 * LETTER_PIXELS  # about five lines
MIRRORED_LEAD_PERCENT = 15  # how much better show-through must read in a mirror
LARGE_PICTURES_FRACTION = 0.1  # of the page: so much may be a document that was pasted in
NEGATIVE_PAGE_FRACTION = 0.7  # of the page: beside so much dark ground, there may be no other text
MARGIN_INCHES = 0.25  # above and below a part that is read by itself

_NO_PICTURES = np.zeros((1, 1), bool)


class Reading(NamedTuple):
    words: tuple[Word, ...]  # in reading order
    is_poor: bool = False  # True if little of what Tesseract read is sure


class Reader(NamedTuple):
    """Reads grey images of one resolution. Masks may have any resolution, and span the image."""

    dpi: tuple[float, float]
    languages: Sequence[str]

    def read(
        self, grey: np.ndarray, pictures: np.ndarray, has_text: bool, wanted: np.ndarray | None
    ) -> Reading:
        """Return the words of a page, or of the rows with what is `wanted`. Their boxes are in its pixels.

        Unless it surely `has_text`, finding no words is no cause for doubt, and doubtful lines are noise.
        """
        pale: tuple[Word, ...] = ()
        if negative := pale_lettering(grey, self.dpi):
            lettering, grounds = negative
            read = self._part(lettering, grounds, _NO_PICTURES, has_text=True)
            if not read.is_poor:
                pale, pictures = (
                    credible(read.words, singly=True),
                    pictures & ~at_shape(grounds, pictures.shape),
                )
                grey = filled(
                    grey, at_shape(grounds, grey.shape), np.array([[paper_level_of(grey)]], np.uint8)
                )
                has_text = has_text and bool(grounds.mean() < NEGATIVE_PAGE_FRACTION)
        words, is_poor = self._part(grey, wanted, pictures, has_text)
        for more in self.read_pictures(grey, pictures), pale:
            words = merged(words, apart_from(more, words))
        return Reading(words, is_poor and 2 * score(pale) <= score(words))

    def read_pictures(self, grey: np.ndarray, pictures: np.ndarray) -> tuple[Word, ...]:
        """Return the clear lines in the pictures, if those are large."""
        if pictures.mean() < LARGE_PICTURES_FRACTION:
            return ()
        return clear_lines(credible(self._part(grey, pictures, ~pictures, has_text=False).words))

    def read_band(self, grey: np.ndarray, top: int, height: int) -> tuple[Word, ...]:
        """Return all that one quick reading finds in some rows of text."""
        band = grey[top : top + height]
        image = legible(band, self.dpi, _NO_PICTURES, has_text=True)
        words = _scaled(recognise(image, self.languages, is_one_block=True), image.grey, band)
        return tuple(word.moved(translation(0, top)) for word in words)

    def _part(
        self, grey: np.ndarray, wanted: np.ndarray | None, pictures: np.ndarray, has_text: bool
    ) -> Reading:
        if wanted is None:
            return self._whole(grey, pictures, has_text)
        _, first, _, count = cv2.boundingRect(wanted.view(np.uint8))
        scale, margin = len(grey) / len(wanted), MARGIN_INCHES * self.dpi[1]
        rows = slice(max(0, int(first * scale - margin)), int((first + count) * scale + margin) + 1)
        words, is_poor = self._whole(grey[rows], at_shape(pictures, grey.shape)[rows], has_text)
        return Reading(tuple(word.moved(translation(0, rows.start)) for word in words), is_poor)

    def _whole(self, grey: np.ndarray, pictures: np.ndarray, has_text: bool) -> Reading:
        image = legible(grey, self.dpi, pictures, has_text)
        words = first = recognise(image, self.languages, is_one_block=False)
        if confidence_of(words) < DOUBTFUL_PERCENT and self._is_mirrored(image, words):
            kept = clear_lines(words)
        else:
            words = self._best_reading(image, first, grey, has_text)
            if has_text:  # a later reading's scraps from a drawing do not make the text beside it noise
                is_noise = max(confidence_of(without_junk(each)) for each in (first, words)) < NOISE_PERCENT
            else:
                is_noise = confidence_of(words) < DOUBTFUL_PERCENT
            kept = credible(words, singly=has_text) if is_noise else without_junk(words)
        is_poor = sure_letters(kept) <= USEFUL_FRACTION * sum(len(word.text) for word in words)
        return Reading(_scaled(kept, image.grey, grey), is_poor)

    def _best_reading(
        self, image: Legible, first: tuple[Word, ...], scan: np.ndarray, has_text: bool
    ) -> tuple[Word, ...]:
        def better(*readings: tuple[Word, ...]) -> tuple[Word, ...]:
            return max(readings, key=score if has_text else lambda each: score(credible(each)))

        # Told that a page is one block, Tesseract finds words in anything.
        if not has_text and 2 * len(credible(first)) <= len(first):
            return first
        # It is mostly the layout analysis that fails, often on vertical text, and seldom if it finds columns.
        is_doubtful, best = confidence_of(first) < DOUBTFUL_PERCENT and not has_columns(first), first
        if is_doubtful or is_vertical(self.languages) or _cover(first, image.grey) < LEAST_COVER:
            best = better(
                first, in_column_order(recognise(image.softened(), self.languages, is_one_block=True))
            )
        if has_text and confidence_of(best) < DOUBTFUL_PERCENT:
            plain = untouched(scan, self.dpi)
            best = better(
                best, _scaled(recognise(plain, self.languages, is_one_block=False), plain.grey, image.grey)
            )
        return best

    def _is_mirrored(self, image: Legible, words: Sequence[Word]) -> bool:
        """Whether the words are sharp show-through: a band of them reads far better in a mirror."""
        if len(credible(words, singly=True)) < LEAST_MIRRORED_WORDS:
            return False
        top = max(0, round(median(word.centre[1] for word in words)) - MIRRORED_BAND_PIXELS // 2)
        band = np.ascontiguousarray(image.grey[top : top + MIRRORED_BAND_PIXELS, ::-1])
        mirrored = recognise(replace(image, grey=band), self.languages, is_one_block=True)
        own = [word for word in words if top <= word.centre[1] < top + MIRRORED_BAND_PIXELS]
        return confidence_of(mirrored) >= max(SURE_PERCENT, confidence_of(own) + MIRRORED_LEAD_PERCENT)


def _scaled(words: Sequence[Word], image: np.ndarray, other: np.ndarray) -> tuple[Word, ...]:
    """Move the words from an image's pixels to those of another that shows the same."""
    matrix = scaling(*np.divide(other.shape, image.shape)[::-1])
    return tuple(word.moved(matrix) for word in words)


def _cover(words: Sequence[Word], grey: np.ndarray) -> float:
    """Return the fraction of the ink that lies in the words' boxes."""
    ink = grey[::COVER_STEP, ::COVER_STEP] < 128
    return float(dilated(covered(words, grey.shape, ink.shape), 3)[ink].mean()) if ink.any() else 1
