"""Recognised words, and their places on a page."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from docscan.imaging.basics.geometry import move_points

Point = tuple[float, float]


class Word(NamedTuple):
    """A word and its box. The corners are named relative to the reading direction, however the page turns."""

    text: str
    bottom_left: Point
    bottom_right: Point
    top_left: Point
    confidence: float | None = None  # in percent, or None for a word that came with the file
    line: int = 0
    paragraph: int = 0

    def moved(self, matrix: np.ndarray) -> "Word":
        return self.at(move_points(np.array(self[1:4]), matrix))

    def at(self, corners: np.ndarray) -> "Word":
        first, second, third = map(tuple, corners.tolist())
        return Word(self.text, first, second, third, *self[4:])

    @property
    def corners(self) -> tuple[Point, ...]:
        x, y = (right + top - left for left, right, top in zip(*self[1:4], strict=True))
        return self.bottom_left, self.bottom_right, (x, y), self.top_left

    @property
    def space(self) -> str:
        """The separator after the word. Chinese and Japanese have none, and a space would break searches."""
        is_wide = unicodedata.east_asian_width(self.text[-1]) in ("W", "F")
        return "" if is_wide and not unicodedata.name(self.text[-1], "").startswith("HANGUL") else " "

    @property
    def centre(self) -> Point:
        return (self.bottom_right[0] + self.top_left[0]) / 2, (self.bottom_right[1] + self.top_left[1]) / 2


def legible(text: str) -> str:
    """Remove control codes and non-characters, which XML cannot hold."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "", text).strip()


def move_words(
    words: Sequence[Word], move: Callable[[np.ndarray], np.ndarray], shape: tuple[int, int]
) -> tuple[Word, ...]:
    """Move the words by a function on rows of (x, y), and keep those that stay on a page of this shape."""
    corners = move(np.reshape([word[1:4] for word in words], (-1, 2))).reshape(-1, 3, 2)
    return words_within(map(Word.at, words, corners), shape)


def words_within(words: Iterable[Word], shape: tuple[int, int]) -> tuple[Word, ...]:
    return tuple(word for word in words if 0 <= word.centre[0] < shape[1] and 0 <= word.centre[1] < shape[0])


def paragraphs_of(words: Iterable[Word]) -> list[list[Word]]:
    return [list(run) for _, run in groupby(words, lambda word: word.paragraph)]


def lines_of(words: Iterable[Word]) -> list[list[Word]]:
    return [list(run) for _, run in groupby(words, lambda word: word.line)]
