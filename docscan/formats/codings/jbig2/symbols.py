"""Groups a page's connected components by similarity. A group's symbol predicts them, and replaces none."""

from typing import NamedTuple

import numpy as np

from docscan.formats.codings.jbig2 import _matching
from docscan.imaging.basics.shapes import Shapes

LARGEST_PIXELS = 400  # a longer shape, such as a frame or a picture, is unlikely to recur
# A square of DITHER_CELL_PIXELS that holds DITHER_DOTS dots is dither, which codes better pixel by pixel.
DOT_PIXELS = 9  # the longest side of a dot
DITHER_CELL_PIXELS = 48
DITHER_DOTS = 10
# The number of pixels in which two shapes may differ, for each pixel of the perimeter.
SAME_GROUP = 0.3  # in the first pass, against a group's first shape
WORTH_PREDICTING = 0.45  # in the second, against a group's majority shape
# These two keep time and memory proportional to the page's area. Ordinary print reaches neither limit.
SEARCH_STEPS_PER_PIXEL = 3
MOST_BOX_COVER = 0.75  # the total area of the shapes' bounding boxes, as a fraction of the page


class Bitmaps(NamedTuple):
    """Small bitmaps, stored end to end in one array."""

    pixels: np.ndarray
    table: np.ndarray  # a row for each bitmap: its start in `pixels`, its width and its height

    @classmethod
    def white(cls, sizes: np.ndarray) -> "Bitmaps":
        areas = sizes.prod(axis=1, dtype=np.int64)
        table = np.ascontiguousarray(np.column_stack([areas.cumsum() - areas, sizes]))
        return cls(np.zeros(areas.sum(), np.uint8), table)

    @property
    def sizes(self) -> np.ndarray:
        return self.table[:, 1:]

    def only(self, chosen: np.ndarray) -> "Bitmaps":
        return Bitmaps(self.pixels, self.table[chosen])

    def measured(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the four arrays that `_matching.nearest` takes for a list of bitmaps."""
        packed = _matching.packed(self.pixels, self.table)
        return *packed, self.table, _matching.measure(self.pixels, self.table)


class Symbols(NamedTuple):
    """A page as instances of symbols, and an image (`rest`) of all its other ink."""

    symbols: Bitmaps  # sorted by height, and then by width
    instances: Bitmaps  # the exact pixels of each instance, in a bitmap of its symbol's size
    names: np.ndarray  # the index of each instance's symbol
    corners: np.ndarray
    rest: np.ndarray


def find_symbols(page: np.ndarray) -> Symbols | None:
    """Find the symbols of a page whose bytes are 1 for ink. Return None if too few shapes recur."""
    found = Shapes(page)
    boxes = np.hstack([found.corners, found.sizes])
    if len(boxes) < 2:
        return None
    own = np.flatnonzero((boxes[:, 2:].max(axis=1) <= LARGEST_PIXELS) & ~_is_dither(boxes))
    own = _within_area(own, found.sizes[own].prod(axis=1, dtype=np.int64), MOST_BOX_COVER * page.size)
    own = own[np.argsort(boxes[own, 3], kind="stable")]
    if len(own) < 2:
        return None
    corners = boxes[own, :2]
    shapes = _cut_out(found, own, corners, boxes[own, 2:])
    matches = _grouped(shapes, SEARCH_STEPS_PER_PIXEL * page.size // len(own))
    if not 2 <= matches[:, 0].max() + 1 < len(own):  # decoders disagree on the ID length of a lone symbol
        return None
    symbols, matches = _symbols(shapes, matches)
    names, frames = matches[:, 0], corners - matches[:, 1:]
    # poppler misdraws a narrow symbol that hangs over the page's edge.
    fits = ((frames >= 0) & (frames + symbols.sizes[names] <= page.shape[::-1])).all(axis=1)
    if not fits.any():
        return None
    rest, names, frames = page.copy(), names[fits], frames[fits]
    found.erase(np.isin(np.arange(len(found)), own[fits]), rest)
    return Symbols(symbols, _cut_out(found, own[fits], frames, symbols.sizes[names]), names, frames, rest)


def _within_area(shapes: np.ndarray, areas: np.ndarray, most: float) -> np.ndarray:
    """Leave out the shapes with the largest boxes until the total fits. Boxes of hatching overlap."""
    order = np.argsort(areas, kind="stable")
    return shapes[np.sort(order[areas[order].cumsum() <= most])]


def _is_dither(boxes: np.ndarray) -> np.ndarray:
    is_dot, (columns, rows) = boxes[:, 2:].max(axis=1) <= DOT_PIXELS, boxes[:, :2].T // DITHER_CELL_PIXELS
    squares = rows * (columns.max() + 1) + columns
    return np.bincount(squares, is_dot)[squares] >= DITHER_DOTS


def _cut_out(found: Shapes, own: np.ndarray, corners: np.ndarray, sizes: np.ndarray) -> Bitmaps:
    bitmaps = Bitmaps.white(sizes)
    found.cut_out(own, corners, bitmaps.table, bitmaps.pixels)
    return bitmaps


def _grouped(shapes: Bitmaps, steps: int) -> np.ndarray:
    """Return a row for each shape: its group, counted from 0, and its x and y offset in that group."""
    measured = shapes.measured()
    first = _matching.nearest(*measured, *measured, SAME_GROUP, True, steps)
    leaders, first[:, 0], counts = np.unique(first[:, 0], return_inverse=True, return_counts=True)
    # The majority shape lacks the noise of the group's first shape, so more shapes match it.
    majority = _majority_shapes(shapes, first, shapes.sizes[leaders]).only(counts > 1)
    if not len(majority.table):
        return first
    matches = _matching.nearest(*measured, *majority.measured(), WORTH_PREDICTING, False, steps)
    is_alone = matches[:, 0] < 0
    matches[is_alone, 0] = len(leaders) + np.arange(is_alone.sum())
    matches[:, 0] = np.unique(matches[:, 0], return_inverse=True)[1]
    return matches


def _symbols(shapes: Bitmaps, matches: np.ndarray) -> tuple[Bitmaps, np.ndarray]:
    """Return a symbol for each group, large enough to hold any of its shapes, and the matches to those."""
    groups, corners = matches[:, 0], matches[:, 1:]
    start, stop = np.full((2, groups.max() + 1, 2), [[[LARGEST_PIXELS]], [[-LARGEST_PIXELS]]])
    np.minimum.at(start, groups, corners)
    np.maximum.at(stop, groups, corners + shapes.sizes)
    order = np.lexsort((stop - start).T)
    matches = np.ascontiguousarray(np.column_stack([np.argsort(order)[groups], corners - start[groups]]))
    return _majority_shapes(shapes, matches, (stop - start)[order]), matches


def _majority_shapes(shapes: Bitmaps, matches: np.ndarray, sizes: np.ndarray) -> Bitmaps:
    """Return a bitmap for each group, which is black where at least half of its shapes are."""
    majority = Bitmaps.white(sizes)
    votes = np.zeros(len(majority.pixels), np.int32)
    _matching.add_up(shapes.pixels, shapes.table, matches, majority.table, votes)
    majorities = ((np.bincount(matches[:, 0]) + 1) // 2).astype(np.int32)
    np.greater_equal(votes, np.repeat(majorities, sizes.prod(axis=1)), out=majority.pixels.view(bool))
    return majority
