"""Recognised words, and their places on a page."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from docscan.imaging.basics.geometry import move_points

Point = tuple[float, float]


class Word(NamedTuple):
    """A word in its box. The corners are named as the word is read, so they hold for a turned page too."""

    text: str
    bottom_left: Point
    bottom_right: Point
    top_left: Point

    def moved(self, matrix: np.ndarray) -> "Word":
        corners = move_points(np.array(self[1:]), matrix)
        return Word(self.text, *map(tuple, corners.tolist()))

    @property
    def centre(self) -> Point:
        return (self.bottom_right[0] + self.top_left[0]) / 2, (self.bottom_right[1] + self.top_left[1]) / 2


def move_words(words: Iterable[Word], matrix: np.ndarray, shape: tuple[int, int]) -> tuple[Word, ...]:
    """The words that the 2x3 `matrix` leaves on a sheet of `shape` rows and columns, in their new places."""
    moved = (word.moved(matrix) for word in words)
    return tuple(word for word in moved if 0 <= word.centre[0] < shape[1] and 0 <= word.centre[1] < shape[0])
