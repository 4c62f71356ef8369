"""Telling dirt from the small marks of print. A dot that means something has company, and dirt has none."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated

GRIT_MM = 0.13  # smaller than any printed dot
GRIT_REACH_MM = 0.5  # grit this near to print may be a piece of a broken hairline
REACH_MM = 2.5  # from a letter to its dot, accent or spaced full stop
PAIR_MM = 1.2  # between the dots of a colon, or the pieces of a faint line
ROW_PITCH_MM = 7.0  # the widest spacing of leader dots
ROW_SLACK_MM = 0.2
LIKE_SIZE = 2  # the greatest ratio between the sizes of two dots of one row
CROWD_CELL_MM, CROWD_CELLS, CROWD_DOTS = 1.0, 5, 12  # so many dots in a square of cells are a tone
WALL_MM, LEAST_WALL_PIXELS = 0.25, 3  # of ink, all round a pinhole
NEGATIVE_MM, NEGATIVE_SHARE = 3.0, 0.55  # in a square this full of ink, white marks are the print


@dataclass(frozen=True)
class Dots:
    """The small marks of a mask, one row each."""

    boxes: np.ndarray
    """Left, top, width and height, in pixels."""
    centres: np.ndarray
    """Across and down, in mm."""
    sizes: np.ndarray
    """The longer side, in mm."""
    larger: np.ndarray
    """The mask without the marks that are small enough to be dirt."""
    per_mm: np.ndarray

    def at(self, values: np.ndarray) -> np.ndarray:
        """What an array of the mask's shape holds at each dot."""
        x, y = (self.boxes[:, :2] + self.boxes[:, 2:] // 2).T
        return np.asarray(values[y, x])

    def window(self, reach_mm: float) -> tuple[int, int]:
        across, down = 2 * np.ceil(reach_mm * self.per_mm).astype(int) + 1
        return int(across), int(down)

    def near_print(self, reach_mm: float) -> np.ndarray:
        return self.at(dilated(self.larger, self.window(reach_mm)[::-1])) > 0


def find_specks(marks: np.ndarray, per_mm: np.ndarray, largest_mm: float) -> np.ndarray:
    """The boxes of the marks, up to `largest_mm` long, that belong to nothing."""
    dots = _dots(marks, per_mm, largest_mm)
    near = np.where(dots.sizes <= GRIT_MM, dots.near_print(GRIT_REACH_MM), dots.near_print(REACH_MM))
    return _loners(dots, ~near & (dots.sizes <= largest_mm))


def find_pinholes(ink: np.ndarray, per_mm: np.ndarray, largest_mm: float) -> np.ndarray:
    """The boxes of the holes that have solid ink all round, and are not the dots of white lettering."""
    dots = _dots(~ink, per_mm, largest_mm)
    if not len(dots.boxes):
        return dots.boxes
    inked = dots.at(cv2.blur(ink.view(np.uint8) * np.uint8(255), dots.window(NEGATIVE_MM / 2))) / 255
    lettering = (inked > NEGATIVE_SHARE) & (dots.sizes > GRIT_MM) & dots.near_print(REACH_MM)
    holes = _loners(dots, ~lettering & (dots.sizes <= largest_mm))
    wall = np.maximum(LEAST_WALL_PIXELS, np.rint(WALL_MM * per_mm)).astype(int)
    return holes[np.array([_is_walled(ink, hole, wall) for hole in holes], bool)]


def _is_walled(ink: np.ndarray, box: np.ndarray, wall: np.ndarray) -> bool:
    """The eye of a small letter has only a thin stroke between it and the paper."""
    (left, top), (right, bottom) = np.maximum(box[:2] - wall, 0), box[:2] + box[2:] + wall
    x, y, width, height = box
    return bool((~ink[top:bottom, left:right]).sum() == (~ink[y : y + height, x : x + width]).sum())


def _dots(marks: np.ndarray, per_mm: np.ndarray, largest_mm: float) -> Dots:
    _, labels, stats, centres = cv2.connectedComponentsWithStats(marks.view(np.uint8))
    sizes = (stats[:, 2:4] / per_mm).max(axis=1)
    small = sizes <= largest_mm
    listed = sizes <= LIKE_SIZE * largest_mm  # one row may have dots on both sides of the limit
    listed[0] = False
    larger = marks.copy()
    larger[marks] = ~small[labels[marks]]
    return Dots(stats[listed, :4], centres[listed] / per_mm, sizes[listed], larger.view(np.uint8), per_mm)


def _loners(dots: Dots, suspect: np.ndarray) -> np.ndarray:
    """The boxes of the suspects that are in no crowd, pair or row."""
    if suspect.any():
        suspect = suspect & ~_crowded(dots.centres)
        suspect[_in_patterns(dots, np.flatnonzero(suspect))] = False
    return np.asarray(dots.boxes[suspect])


def _crowded(centres: np.ndarray) -> np.ndarray:
    """Dither, stipple and screens, with their sparser fringes."""
    x, y = (centres / CROWD_CELL_MM).astype(int).T
    counts = np.zeros((y.max() + 1, x.max() + 1), np.float32)
    np.add.at(counts, (y, x), 1)
    totals = cv2.boxFilter(counts, -1, (CROWD_CELLS,) * 2, normalize=False, borderType=cv2.BORDER_CONSTANT)
    return np.asarray(dilated(totals, 2 * CROWD_CELLS - 1)[y, x] >= CROWD_DOTS)


def _in_patterns(dots: Dots, chosen: np.ndarray) -> np.ndarray:
    """Those of the chosen dots that have a close twin, or are one of three evenly spaced in a line."""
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
    return np.asarray(np.maximum(first, second) <= LIKE_SIZE * np.minimum(first, second))


def _pairs(places: np.ndarray, points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The indices of every place and point that are within `reach` of each other."""
    # With bands of the page laid end to end, the points near a place make three runs of a sorted list.
    band_length = points[:, 0].max() + 2 * (ROW_PITCH_MM + reach)
    point_keys, place_keys = (each[:, 1] // reach * band_length + each[:, 0] for each in (points, places))
    order = np.argsort(point_keys)
    middles = (place_keys[:, None] + band_length * np.arange(-1, 2)).ravel()
    starts, stops = np.searchsorted(point_keys[order], [middles - reach, middles + reach])
    run = np.repeat(np.arange(len(middles)), stops - starts)
    place, point = run // 3, order[np.arange(len(run)) + (stops - np.cumsum(stops - starts))[run]]
    near = np.hypot(*(places[place] - points[point]).T) <= reach
    return place[near], point[near]
