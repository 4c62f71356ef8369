"""Telling which way up a page is from its letters.

Letters lie closer along a line than across it. In Latin print more of them rise above their neighbours than
hang below, dots sit over stems, and stops on the baseline. Any one of these signs misleads in some script
(Cyrillic and Greek hang more than they rise), so a page is turned only when they agree.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.geometry import corners_of
from docscan.imaging.basics.reduction import longest_side, reduce_by, working_copy
from docscan.imaging.measure.background import background_of, ink_mask, otsu_level

WORKING_PIXELS = 3600  # at most, along the longer side
LEAST_PIXELS = 48
BACKGROUND_CELL_PIXELS, BACKGROUND_CELLS = 4, 7
FAINTEST_INK_LEVELS = 20
NEARBY_INK_PIXELS = 9
LEVEL_DEGREES = 0.7  # a smaller tilt does not show from one letter to the next
LEAST_LETTER_PIXELS = 7

# Lengths from here on are in heights of a letter.
WIDEST_LETTER, LETTER_GAP = 4.0, 0.6
IN_LINE = 0.12
STEP = (0.22, 0.9)  # of an ascender or a descender
MARK_SIZE = (0.14, 0.45)
LONGEST_COMMA = 0.75
WIDEST_STEM = 1.05  # a typewriter's i is as wide as it is high
DOT_OFF_CENTRE = 0.3
STOP_GAP = 0.5
STOP_FROM_MIDDLE = (0.28, 0.7)

LEAST_ALONG_RATIO = 1.5  # of neighbours in line one way, to those the other way
LEAST_STEPPED_SHARE = 0.07  # of neighbours in line; capitals and figures have fewer
# Leads are in standard deviations of a tossed coin.
CLEAR_STEP_LEAD, CLEAR_MARK_LEAD, CONTRARY_LEAD = 3.5, 2.5, -1.0
LEAST_MAJORITY = 0.6


@dataclass(frozen=True)
class _Votes:
    upright: int
    inverted: int

    def lead(self, sign: int) -> float:
        """How far from chance the votes are: for upright if `sign` is 1, for inverted if it is -1."""
        return sign * (self.upright - self.inverted) / math.sqrt(max(1, self.upright + self.inverted))

    def is_clear(self, sign: int, least_lead: float) -> bool:
        majority = max(self.upright, self.inverted) / max(1, self.upright + self.inverted)
        return self.lead(sign) >= least_lead and majority >= LEAST_MAJORITY


@dataclass(frozen=True)
class _Reading:
    """What the marks say if the lines are taken to run across."""

    in_line: int
    steps: _Votes
    dots: _Votes
    stops: _Votes

    def way_up(self) -> int:
        """1 for upright, -1 for inverted, 0 if in doubt."""
        surplus = self.steps.upright - self.steps.inverted
        sign, marks = (1 if surplus > 0 else -1), (self.dots, self.stops)
        is_sure = (
            abs(surplus) >= LEAST_STEPPED_SHARE * self.in_line
            and self.steps.is_clear(sign, CLEAR_STEP_LEAD)
            and any(votes.is_clear(sign, CLEAR_MARK_LEAD) for votes in marks)
            and all(votes.lead(sign) >= CONTRARY_LEAD for votes in marks)
        )
        return sign if is_sure else 0


def upright_turn(grey: np.ndarray, dpi: tuple[float, float], tilt: float) -> int:
    """The counter-clockwise turn, 0, 90, 180 or 270 degrees, that sets the text upright; 0 if in doubt."""
    small = working_copy(grey, dpi, max(dpi) / math.ceil(longest_side(grey, dpi) / WORKING_PIXELS))
    if min(small.shape) < LEAST_PIXELS:
        return 0
    across, down = _readings(_ink(small, tilt))
    if across.in_line > LEAST_ALONG_RATIO * down.in_line:
        return 180 if across.way_up() < 0 else 0
    if down.in_line > LEAST_ALONG_RATIO * across.in_line and across.way_up() <= 0:
        return {1: 90, 0: 0, -1: 270}[down.way_up()]
    return 0


def _ink(grey: np.ndarray, tilt: float) -> np.ndarray:
    """1 in the strokes and 0 elsewhere, with the tilt taken out."""
    cells = reduce_by(grey, BACKGROUND_CELL_PIXELS, BACKGROUND_CELL_PIXELS)
    background = background_of(cells, BACKGROUND_CELLS)
    contrast = cv2.subtract(cv2.resize(background, grey.shape[::-1]), grey)
    least = max(otsu_level(contrast[::3, ::3]), FAINTEST_INK_LEVELS)
    if abs(tilt) >= LEVEL_DEGREES:
        matrix = cv2.getRotationMatrix2D((0, 0), -tilt, 1)
        corners = corners_of(contrast.shape, matrix)
        matrix[:, 2] -= corners.min(axis=0)
        contrast = cv2.warpAffine(contrast, matrix, np.ceil(np.ptp(corners, axis=0)).astype(int).tolist())
    return ink_mask(contrast, least, NEARBY_INK_PIXELS).view(np.uint8)


def _readings(ink: np.ndarray) -> tuple[_Reading, _Reading]:
    """The page as it lies, and after a quarter turn counter-clockwise."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(ink)
    left, top, width, height = stats[:, :4].T
    beside, below = _neighbours(labels[::2], count), _neighbours(labels[:, ::2].T, count)
    return (
        _read(np.array([left, top, width, height]), beside, below),
        _read(np.array([top, -left - width, height, width]), below, beside[::-1]),
    )


def _neighbours(labels: np.ndarray, count: int) -> np.ndarray:
    """Two rows: marks, and the marks that come next after them in some row of `labels`."""
    met = labels[labels > 0]
    changes = np.flatnonzero(met[1:] != met[:-1])
    pairs = np.sort(met[changes].astype(np.int64) * count + met[changes + 1])
    return np.array(np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], count))


def _read(boxes: np.ndarray, beside: np.ndarray, below: np.ndarray) -> _Reading:
    """`boxes` has rows for the marks' left, top, width and height."""
    left, top, width, height = boxes
    bottom = top + height
    is_letter = (height >= LEAST_LETTER_PIXELS) & (width <= WIDEST_LETTER * height)

    first, second = beside
    gap = left[second] - left[first] - width[first]
    short, tall = np.sort(height[beside], axis=0)
    at_top, at_foot = (np.abs(edge[first] - edge[second]) / short for edge in (top, bottom))
    near = is_letter[beside].all(axis=0) & (left[second] > left[first]) & (gap <= LETTER_GAP * short)
    in_line = near & (np.minimum(at_top, at_foot) <= IN_LINE) & (tall <= (1 + STEP[1]) * short)
    is_text = np.bincount(beside[:, in_line].ravel(), minlength=len(left)) > 0
    steps = _Votes(*(int((in_line & (step >= STEP[0])).sum()) for step in (at_top, at_foot)))

    over, under = (_dots(boxes, is_text, *pair) for pair in (below, below[::-1]))
    # A stop has a letter on one side and a space on the other, unlike a piece of a broken letter.
    close = (gap <= STOP_GAP * tall) & (tall >= LEAST_LETTER_PIXELS)
    has_right, has_left = (np.bincount(marks, minlength=len(left)) > 0 for marks in beside[:, close])
    is_free = (has_left != has_right) & ~is_text
    is_free[over] = is_free[under] = False
    pairs = beside[:, close & (gap >= 0)]
    pairs = np.hstack([pairs, pairs[::-1]])
    pairs = pairs[:, is_free[pairs[0]] & is_text[pairs[1]]]
    return _Reading(int(in_line.sum()), steps, _Votes(len(over), len(under)), _stops(boxes, *pairs))


def _dots(boxes: np.ndarray, is_text: np.ndarray, mark: np.ndarray, letter: np.ndarray) -> np.ndarray:
    """Those of the marks that are dots at the end of their letter's stem."""
    left, top, width, height = boxes
    size = height[letter]
    gap = np.maximum(top[letter] - top[mark] - height[mark], top[mark] - top[letter] - size)
    is_dot = _within(height[mark] / size, MARK_SIZE) & _within(width[mark] / size, MARK_SIZE)
    is_stem = is_text[letter] & (width[letter] <= WIDEST_STEM * size)
    is_dot &= np.abs(left[mark] - left[letter] + (width[mark] - width[letter]) / 2) <= DOT_OFF_CENTRE * size
    return mark[is_dot & is_stem & _within(gap / size, (0, MARK_SIZE[1]))]


def _stops(boxes: np.ndarray, mark: np.ndarray, letter: np.ndarray) -> _Votes:
    """How many of the marks are stops or commas at their letter's foot, and how many at its head."""
    _, top, width, height = boxes
    size = height[letter]
    is_stop = _within(width[mark] / size, MARK_SIZE) & _within(
        height[mark] / size, (MARK_SIZE[0], LONGEST_COMMA)
    )
    is_stop &= width[mark] <= height[mark] + 1  # no hyphens or broken serifs
    drop = (top[mark] + height[mark] / 2 - top[letter]) / size - 0.5
    return _Votes(*(int((is_stop & _within(way * drop, STOP_FROM_MIDDLE)).sum()) for way in (1, -1)))


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])
