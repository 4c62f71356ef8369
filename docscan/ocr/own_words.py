"""Decides which of the words that came with a PDF page are worth keeping.

A font with no proper table gives gibberish for legible type, and earlier OCR of a page that lay upside down
gives nonsense. So a few lines are read afresh and compared. Only a sure reading can overrule the page's own
words, which therefore stay if their language is not among those given.
"""

import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher
from statistics import median_low

import numpy as np

from docscan.ocr.credibility import CLEAR_PERCENT
from docscan.ocr.merging import overlaps
from docscan.ocr.reading import Reader
from docscan.page.words import Word

GIBBERISH_FRACTION = 0.1  # of the letters: up to this many may be bullets and other symbols
BAND_INCHES = 0.8  # about five lines
LEAST_LETTERS = 3  # a shorter word is sure by chance
LEAST_WORDS = 4
ALIKE_FRACTION = 0.6  # of a word's letters
SAME_WAY_COSINE = 0.7


def sound_words(own: Sequence[Word], grey: np.ndarray, reader: Reader) -> tuple[Word, ...]:
    words = tuple(word for word in own if 2 * _unassigned(word) < len(word.text))
    if sum(map(_unassigned, own)) <= GIBBERISH_FRACTION * sum(len(word.text) for word in own):
        words = tuple(own)
    return () if len(words) >= LEAST_WORDS and _is_belied(words, _sample(words, grey, reader)) else words


def _unassigned(word: Word) -> int:
    """Count the codes that stand for no letter."""
    return sum(unicodedata.category(each) in ("Co", "Cn") or each == "\ufffd" for each in word.text)


def _sample(own: Sequence[Word], grey: np.ndarray, reader: Reader) -> list[Word]:
    """Read a band across the middle of the words."""
    height = max(1, round(BAND_INCHES * reader.dpi[1]))
    top = max(0, round(median_low(word.centre[1] for word in own)) - height // 2)
    words = reader.read_band(grey, top, height)
    return [word for word in words if sum(map(str.isalnum, word.text)) >= LEAST_LETTERS]


def _is_belied(own: Sequence[Word], sample: Sequence[Word]) -> bool:
    """Whether most words of the sample that lie on the page's own are sure, and unlike those."""
    pairs = [(word, np.flatnonzero(row)) for word, row in zip(sample, overlaps(sample, own), strict=True)]
    compared = [(word, [own[at] for at in places.tolist()]) for word, places in pairs if len(places)]
    wrong = sum(
        (word.confidence or 0) >= CLEAR_PERCENT and not _agrees(word, under) for word, under in compared
    )
    return wrong >= LEAST_WORDS and 2 * wrong > len(compared)


def _agrees(word: Word, under: Sequence[Word]) -> bool:
    same_way = "".join(each.text for each in under if each.direction @ word.direction > SAME_WAY_COSINE)
    texts = (unicodedata.normalize("NFKD", each).casefold() for each in (word.text, same_way))
    matcher = SequenceMatcher(None, read := next(texts), next(texts), autojunk=False)
    return sum(block.size for block in matcher.get_matching_blocks()) >= ALIKE_FRACTION * len(read)
