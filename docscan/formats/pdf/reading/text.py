"""A PDF page's own words, seen or invisible, in the pixels of the page as it is read."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import cv2
import numpy as np
from pypdfium2 import raw

from docscan.page.words import Word, legible

_END_HYPHEN = "\x02"  # what pdfium makes of a hyphen that ends a line
_PARAGRAPH_GAP = 1.7  # heights of a line


def own_words(page: Any, width: int, height: int) -> tuple[Word, ...]:
    """Of one of pdfium's pages."""
    words: list[Word] = []
    with closing(page.get_textpage()) as text:
        for line, letters, places in _runs(text):
            if spelt := legible(letters.encode("utf-16", "surrogatepass").decode("utf-16", "replace")):
                first, second, third = _corners(text, places)
                word = Word(spelt, first, second, third, line=line)
                words.append(
                    word._replace(paragraph=words[-1].paragraph + _is_parted(words[-1], word) if words else 0)
                )
    to_pixels = _to_pixels(page, width, height)
    return tuple(word.moved(to_pixels) for word in words)


def _runs(text: Any) -> Iterator[tuple[int, str, range]]:
    """Each run of letters, with its line's number and its places in the text."""
    line, letters = 0, ""
    for at in range(text.count_chars() + 1):
        letter = chr(min(raw.FPDFText_GetUnicode(text, at), 0x10FFFF)) if at < text.count_chars() else " "
        if not letter.isspace():
            letters += "-" if letter == _END_HYPHEN else letter
        if letters and (letter.isspace() or letter == _END_HYPHEN):
            stop = at + (letter == _END_HYPHEN)
            yield line, letters, range(stop - len(letters), stop)
            letters = ""
        line += letter in ("\n", _END_HYPHEN)


def _corners(text: Any, places: range) -> list[tuple[float, float]]:
    """The bottom left, bottom right and top left, as the word is read."""
    boxes = np.array([text.get_charbox(at, loose=True) for at in places])
    (left, bottom), (right, top) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:].max(axis=0).tolist()
    corners = [(left, top), (left, bottom), (right, bottom), (right, top)]
    turns = -round(max(0, raw.FPDFText_GetCharAngle(text, places[0])) / (math.pi / 2))
    return [corners[(turns + step) % 4] for step in (1, 2, 0)]


def _is_parted(last: Word, word: Word) -> bool:
    """Whether a new line lies further from the last than those of a paragraph do."""
    up = np.subtract(last.top_left, last.bottom_left)
    drop = np.subtract(last.bottom_left, word.bottom_left) @ up
    return word.line != last.line and not 0 <= drop <= _PARAGRAPH_GAP * (up @ up)


def _to_pixels(page: Any, width: int, height: int) -> np.ndarray:
    corners, x, y = np.array([(0, 0), (width, 0), (0, height)]), ctypes.c_double(), ctypes.c_double()
    places = []
    for across, down in corners.tolist():
        raw.FPDF_DeviceToPage(page, 0, 0, width, height, 0, across, down, x, y)
        places.append((x.value, y.value))
    return np.asarray(cv2.getAffineTransform(np.array(places, np.float32), corners.astype(np.float32)))
