"""Bilevel pages as closed outlines, which can be turned and scaled many times and drawn once.

The ink is traced by crack following, then despeckled and smoothed if asked. With neither, the loops give back
the page exactly. Both smoothing methods keep corners square, one-pixel lines whole and small counters open.
Smoothing would shift the tone of dither, so dither is not traced but moved as pixels. Transforms are only
composed until `draw`, which keeps a line that has become thinner than a pixel one pixel wide.
"""

from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np

from docscan.imaging.basics.geometry import compose, corners_of, keeps_pixels, magnification, scaling
from docscan.imaging.basics.warping import warp_dither
from docscan.imaging.outlines import _cracks, _smoothing, offsets
from docscan.imaging.outlines.dithered import find_dither

MAX_POINTS = 20_000_000  # of 9 bytes each; a page of text has under a million, and noise one for each pixel
LONG_RUN_INCHES = 3 / 200  # a straight run of this length is a drawn edge, and not a step of a curve
SHORTEST_LONG_RUN_PIXELS = 2
SHORTEST_CORNER_RUN_PIXELS = 3  # the shortest long run for the corners of the fitted method
HAIRLINES_BELOW = 1.7  # from this magnification, the thinnest smoothed line is a pixel wide and cannot break
WORD_BITS = 64

Method = Literal["fitted", "runs"]
Content = Literal["auto", "text", "dither"]


@dataclass(frozen=True, eq=False)
class Outlines:
    """Loops with ink on their right, in the coordinates of `source`, and where they are to be drawn."""

    points: np.ndarray  # float32 (x, y), loop after loop
    starts: np.ndarray  # int64; loop i is `points[starts[i]:starts[i + 1]]`
    corners: np.ndarray  # bool, for each point: the outline has a true angle there
    source: np.ndarray  # the pixels that were traced
    matrix: np.ndarray  # the 2 x 3 affine transform from the source to the drawing
    shape: tuple[int, int]  # the drawing's height and width
    dither: np.ndarray | None = None  # a mask of the dither in `source`; the loops cover only the other ink

    def transformed(self, matrix: np.ndarray, shape: tuple[int, int]) -> "Outlines":
        """The same loops after one more transform, on a drawing of the given shape."""
        return replace(self, matrix=compose(self.matrix, matrix), shape=shape)

    def overhangs(self) -> bool:
        """Whether some of the ink may lie beyond the drawing's edge."""
        places = cv2.transform(self.points[None], self.matrix)[0] if len(self.points) else np.empty((0, 2))
        if self.dither is not None:
            places = np.vstack([places, corners_of(self.source.shape, self.matrix)])
        return bool((places < -0.5).any() or (places > np.add(self.shape[::-1], 0.5)).any())

    def draw(self) -> np.ndarray:
        """The bilevel page: the loops filled by the even-odd rule, with hairlines and dither added."""
        matrix = np.ascontiguousarray(self.matrix)
        ink = _cracks.fill(self.points, self.starts, matrix, *self.shape)
        if magnification(matrix).min() < HAIRLINES_BELOW and not keeps_pixels(matrix):
            _cracks.keep_hairlines(self.points, self.starts, matrix, ink.view(np.uint8))
        if self.dither is not None:
            ink |= warp_dither(self.source, self.dither, self.matrix, self.shape)
        return ink


def trace(
    ink: np.ndarray,
    dpi: tuple[float, float],
    *,
    smooth: bool,
    despeckle: bool,
    method: Method = "fitted",
    content: Content = "text",
    pictures: np.ndarray | None = None,
    max_points: int = MAX_POINTS,
) -> Outlines | None:
    """The outlines of the ink, or None if they would have more than `max_points`.

    With `content` "auto", the bool mask `pictures` is dither, and so is whatever `find_dither` finds.
    "text" and "dither" decide for the whole page.
    """
    dither = np.ones(ink.shape, bool) if content == "dither" else pictures if content == "auto" else None
    traced = ink if dither is None else ink & ~dither
    if (loops := _loops(traced, max_points)) is None:
        return None
    points, starts = loops
    if content == "auto" and (found := find_dither(points, starts, ink.shape, dpi)) is not None:
        dither, traced = found if dither is None else found | dither, traced & ~found
        if (loops := _loops(traced, max_points)) is None:
            return None
        points, starts = loops

    shape, long_run = (ink.shape[0], ink.shape[1]), (_long_run(dpi[0]), _long_run(dpi[1]))
    if despeckle:
        starts = starts[: _smoothing.despeckle(points, starts, long_run) + 1]
    corners = np.ones(starts[-1], np.uint8)
    if smooth and method == "fitted":
        if despeckle:
            traced = _cracks.fill(points, starts, scaling(1, 1), *shape)
        long_run = max(long_run[0], SHORTEST_CORNER_RUN_PIXELS), max(long_run[1], SHORTEST_CORNER_RUN_PIXELS)
        points, starts, corners = offsets.shifted(points, starts, traced, dpi, long_run)
    elif smooth:
        _smoothing.straighten(points, starts, corners, long_run, shape)
        points, starts, corners = _smoothing.brace(points, starts, corners)
        _smoothing.average(points, starts, corners)
    count = starts[-1]
    return Outlines(points[:count], starts, corners[:count].view(bool), ink, scaling(1, 1), shape, dither)


def _loops(ink: np.ndarray, max_points: int) -> tuple[np.ndarray, np.ndarray] | None:
    rows = _packed_with_margin(ink)
    turns = _cracks.count_turns(rows)
    return _cracks.trace(rows, turns) if turns <= max_points else None


def _long_run(dpi: float) -> int:
    return max(SHORTEST_LONG_RUN_PIXELS, round(dpi * LONG_RUN_INCHES))


def _packed_with_margin(ink: np.ndarray) -> np.ndarray:
    """Rows of words with the leftmost pixel in the lowest bit, and paper above, below and to the right."""
    height, width = ink.shape
    rows = np.zeros((height + 2, width // WORD_BITS + 1), "<u8")
    packed = np.packbits(ink, axis=1, bitorder="little")
    rows.view(np.uint8)[1:-1, : packed.shape[1]] = packed
    return rows.astype(np.uint64, copy=False)
