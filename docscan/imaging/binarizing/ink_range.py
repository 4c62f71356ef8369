"""Darkens pale inks, each given by its range of levels, so that a threshold keeps them.

A sliding histogram of 16 bins is taken around each pixel. The window shows an ink if one of its two highest
peaks is large enough and has its mean level in that ink's range. The pixel's level X then becomes (X - L) *
255 / (255 - L), and at least 0. Other pixels do not change.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from docscan.imaging.binarizing import _thresholds


class Window(NamedTuple):
    """The pixels that a histogram is taken from. Past the page's edge, the edge's pixels repeat."""

    top: int  # the first row, relative to the pixel's own
    rows: int
    radius: int  # the number of columns on each side of the pixel


AROUND = Window(top=-2, rows=5, radius=2)
LINE_ABOVE = Window(top=-1, rows=1, radius=7)


def stretch_inks(
    levels: np.ndarray, ranges: Iterable[tuple[int, int]], window: Window, percent: float, own_level: bool
) -> np.ndarray:
    """Return the grey page with its pale inks darkened. `ranges` are inclusive, and end below 255.

    A peak must hold `percent` of the window. L is its mean if `own_level`, and else the range's lower bound.
    """
    blacks = np.full(256, -1, np.int16)
    for low, high in ranges:
        blacks[low : high + 1] = np.arange(low, high + 1) if own_level else low
    min_count = max(1, math.ceil(percent * window.rows * (2 * window.radius + 1) / 100))
    stretched = np.empty(levels.shape, np.uint8)
    _thresholds.stretch_inks(np.ascontiguousarray(levels), blacks, *window, min_count, stretched)
    return stretched
