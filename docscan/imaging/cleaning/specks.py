"""Tells dirt from the small marks of print by their neighbours: printed dots have some, and dirt has none.

A small connected component (a dot) is kept if it is:

- within 2.5 mm of larger print, or within 0.5 mm if it is too fine to have been printed (grit);
- one of a close pair or an evenly spaced row, as in a colon, leaders or a dotted line;
- in a crowd, as in dither and stipple, and so also in very dense dirt.

A printed dot that stands quite alone, as in a fine scatter plot, cannot be told from dirt.
`per_mm` is pixels per millimetre, (across, down). Boxes are as in boxes.py.
"""

from functools import cached_property

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.cleaning.boxes import areas, clipped, counts, grown, ring_counts

GRIT_MM = 0.13  # smaller than any printed dot
GRIT_RADIUS_MM = 0.5  # grit this near to print may be a piece of a broken hairline
PRINT_RADIUS_MM = 2.5  # from a letter to its dot, accent or spaced full stop
PAIR_MM = 1.2  # between the dots of a colon, or the pieces of a faint line
ROW_PITCH_MM = 7.0  # the widest spacing of leader dots
ROW_SLACK_MM = 0.2  # how far a dot may lie from its place in an even row
SIZE_RATIO = 2  # the greatest ratio between the sizes of two dots of one row
CROWD_CELL_MM = 1.0  # the side of the cells in which dots are counted
CROWD_CELLS = 5  # the side of a square of such cells
CROWD_DOTS = 12  # this many dots in one square are a crowd
WALL_MM = 0.25  # the thickness of ink needed all round a pinhole
LEAST_WALL_PIXELS = 3
NEGATIVE_MM = 3.0  # the side of the square around a hole that is tested for white-on-black print
NEGATIVE_FRACTION = 0.55  # if more of that square is ink, the white marks are the print


class Dots:
    """A mask's small components. `chosen` always indexes the rows of `boxes`, `centres` and `sizes`."""

    def __init__(self, marks: np.ndarray, per_mm: np.ndarray, largest_mm: float) -> None:
        self._marks, self._shapes, self.per_mm = marks, Shapes(marks), per_mm
        sizes = np.maximum(*(self._shapes.sizes / per_mm).T)
        self._small = sizes <= largest_mm
        listed = sizes <= SIZE_RATIO * largest_mm  # one row may have dots on both sides of the limit
        corners = self._shapes.corners[listed]
        self.boxes = np.hstack([corners, corners + self._shapes.sizes[listed]])
        self.centres = self._shapes.centres[listed] / per_mm  # the centroid (x, y), in mm
        self.sizes = sizes[listed]  # the longer side, in mm
        self.candidates = np.flatnonzero(self._small[listed] & ~_crowded(self.centres))
        """Indices of the dots up to `largest_mm` in no crowd, which are few enough to examine one by one."""

    @cached_property
    def _print(self) -> np.ndarray:
        larger = self._marks.copy()
        self._shapes.erase(self._small, larger)
        return larger

    def around(self, chosen: np.ndarray, radius_mm: np.ndarray | float) -> np.ndarray:
        """Return a box that extends `radius_mm` from the middle of each chosen dot, clipped to the page."""
        middles = (self.boxes[chosen, :2] + self.boxes[chosen, 2:]) // 2
        radius = np.ceil(np.reshape(radius_mm, (-1, 1)) * self.per_mm).astype(int)
        return clipped(grown(np.hstack([middles, middles + 1]), radius), self._marks.shape)

    def near_print(self, chosen: np.ndarray, radius_mm: np.ndarray | float) -> np.ndarray:
        """Return a bool for each chosen dot: True if the box `around` it holds part of a larger mark."""
        return counts(self._print, self.around(chosen, radius_mm)) > 0 if len(chosen) else np.zeros(0, bool)

    def isolated(self, chosen: np.ndarray) -> np.ndarray:
        """Return the boxes of the chosen dots that are in no pair or row."""
        return self.boxes[np.setdiff1d(chosen, _in_patterns(self, chosen)) if len(chosen) else chosen]


def find_specks(marks: np.ndarray, per_mm: np.ndarray, largest_mm: float) -> np.ndarray:
    """Return the boxes of the isolated components of the mask `marks` that are up to `largest_mm` long."""
    dots = Dots(marks, per_mm, largest_mm)
    radius_mm = np.where(dots.sizes[dots.candidates] <= GRIT_MM, GRIT_RADIUS_MM, PRINT_RADIUS_MM)
    return dots.isolated(dots.candidates[~dots.near_print(dots.candidates, radius_mm)])


def find_pinholes(ink: np.ndarray, per_mm: np.ndarray, largest_mm: float) -> np.ndarray:
    """Return the boxes of the small holes that have solid ink all round, except the dots of white type."""
    paper = ~ink
    dots, wall = Dots(paper, per_mm, largest_mm), np.maximum(LEAST_WALL_PIXELS, np.rint(WALL_MM * per_mm))
    # The eye of a small letter has only a thin stroke between it and the paper.
    holes = dots.candidates[ring_counts(paper, dots.boxes[dots.candidates], wall.astype(int)) == 0]
    squares = dots.around(holes, NEGATIVE_MM / 2)
    is_negative = counts(ink, squares) > NEGATIVE_FRACTION * areas(squares)
    on_black = holes[is_negative & (dots.sizes[holes] > GRIT_MM)]
    return dots.isolated(np.setdiff1d(holes, on_black[dots.near_print(on_black, PRINT_RADIUS_MM)]))


def _crowded(centres: np.ndarray) -> np.ndarray:
    """Return True for each of the centres (mm) that lies in dither, stipple or a screen, or at its fringe."""
    x, y = (centres / CROWD_CELL_MM).astype(int).T
    rows, columns = y.max(initial=0) + 1, x.max(initial=0) + 1
    cells = np.bincount(y * columns + x, minlength=rows * columns).reshape(rows, -1).astype(np.float32)
    totals = cv2.boxFilter(cells, -1, (CROWD_CELLS,) * 2, normalize=False, borderType=cv2.BORDER_CONSTANT)
    return dilated(totals, 2 * CROWD_CELLS - 1)[y, x] >= CROWD_DOTS


def _in_patterns(dots: Dots, chosen: np.ndarray) -> np.ndarray:
    """Return the chosen dots that have a close twin, or are one of three evenly spaced in a line."""
    own, other = _pairs(dots.centres[chosen], dots.centres, ROW_PITCH_MM)
    own = chosen[own]
    alike = (own != other) & _alike(dots.sizes[own], dots.sizes[other])
    own, other = own[alike], other[alike]
    step = dots.centres[other] - dots.centres[own]
    twins = own[np.hypot(*step.T) <= PAIR_MM]
    places = np.vstack([dots.centres[own] - step, dots.centres[other] + step])
    place, third = _pairs(places, dots.centres, max(ROW_SLACK_MM, 1.5 / dots.per_mm.min()))
    first = np.tile(own, 2)[place]
    return np.concatenate([twins, first[(first != third) & _alike(dots.sizes[first], dots.sizes[third])]])


def _alike(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.maximum(first, second) <= SIZE_RATIO * np.minimum(first, second)


def _pairs(places: np.ndarray, points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return indices into `places` and into `points` (n x 2, in mm) for every pair within `radius`."""
    # With bands of the page laid end to end, the points near a place make three runs of a sorted list.
    band_length = points[:, 0].max() + 2 * (ROW_PITCH_MM + radius)
    point_keys, place_keys = (each[:, 1] // radius * band_length + each[:, 0] for each in (points, places))
    order = np.argsort(point_keys)
    middles = (place_keys[:, None] + band_length * np.arange(-1, 2)).ravel()
    starts, stops = np.searchsorted(point_keys[order], [middles - radius, middles + radius])
    run = np.repeat(np.arange(len(middles)), stops - starts)
    place, point = run // 3, order[np.arange(len(run)) + (stops - np.cumsum(stops - starts))[run]]
    near = np.hypot(*(places[place] - points[point]).T) <= radius
    return place[near], point[near]
