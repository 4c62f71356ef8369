"""The sheet's outline as a shape: a quadrilateral whose four sides are curves, each with a confidence.

1. Fit four straight lines to the contour of the cells that the segmentation takes for sheet.
2. Fit a curve to each side: the path that cuts off the most surround and the least sheet, by the Viterbi
   algorithm. It leaves the straight line only where the segmentation is sure, as at a tear or a finger.
3. Leave a side on the frame if what it would cut off may not be surround.
4. Move each curve onto the edge nearby, in a finer copy of the page (sheet_edge.py).

Everything beyond a curve is surround, so no patch of it can stay. A white sheet on a white lid has no outline
unless it casts a shadow. A plain black band printed along an edge cannot be told from the lid.

Each side is fitted in a view of the page that is turned to put it on the left.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, eroded, gradient, opened
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.segmentation.segmentation import Segmentation
from docscan.imaging.segmentation.sheet_edge import SEARCH_CELLS, best_cut, on_the_edge
from docscan.imaging.segmentation.thumbnail import Part

SIDES = "left", "top", "right", "bottom"  # each comes to the left by one more counter-clockwise turn
OUTWARD = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)])  # from each side, as (x, y)
PRINT = Part.TEXT, Part.MAP, Part.PICTURE  # a bare tint is not, since it looks just like a lid

# Lengths are in the segmentation's cells. Cutting off a cell of surround gains 1, and one of paper costs 1.
SECOND_SHEET_FRACTION = 0.1  # of the largest piece of sheet: a smaller piece is a label or some clutter
PRINT_COST = 4  # of cutting off a cell of sure print, in addition; it falls to 0 at even odds
BEND_COST = 0.5  # of each cell between a curve and its straight line
LINE_ROUNDS = 3
LINE_POINTS = 24  # of a side's contour are sample enough for its line
RIM_PROBABILITY = 0.25  # of surround in a cell on the frame, for a rim thinner than the cell to be sought
RIM_CELLS = 9  # the length over which that is averaged, since so thin a rim is long
MIN_CONFIDENCE = 0.5  # a side with less stays on the frame


class Side(NamedTuple):
    depths: np.ndarray
    """For each row of the turned page, the number of pixels that lie beyond the side."""
    confidence: float
    """The probability that what its curve cuts off is surround, times the probability that none is print."""


class Outline(NamedTuple):
    sides: tuple[Side, ...]
    """In the order of SIDES."""

    @property
    def confidence(self) -> float:
        return min(side.confidence for side in self.sides)

    @property
    def doubtful_sides(self) -> list[str]:
        return [SIDES[at] for at, side in enumerate(self.sides) if side.confidence < MIN_CONFIDENCE]

    def sides_beyond(self, places: np.ndarray) -> list[str]:
        """Name the sides beyond which any of `places` lies. They are rows of (x, y)."""
        (x, y), (height, width) = places.T, (len(side.depths) for side in self.sides[:2])
        turned = (y, x), (width - 1 - x, y), (height - 1 - y, width - 1 - x), (x, height - 1 - y)
        sides = zip(SIDES, self.sides, turned, strict=True)
        return [name for name, side, (rows, depths) in sides if (depths < side.depths[rows]).any()]

    def beyond(self) -> np.ndarray:
        """Return True for each pixel that lies beyond any side."""
        mask = np.zeros([len(side.depths) for side in self.sides[:2]], bool)
        for turns, (depths, _) in enumerate(self.sides):
            np.rot90(mask, turns)[:, : depths.max()] |= np.arange(depths.max()) < depths[:, None]
        return mask


def fit_outline(segmentation: Segmentation, pixels: np.ndarray) -> Outline:
    """Find the sheet in uint8 `pixels` of any channels, which span the same page as the segmentation."""
    surround, printed = segmentation.probability(Part.OUTSIDE), segmentation.probability(*PRINT)
    sheet = _sheet_cells(surround)
    if surround.max() < RIM_PROBABILITY or not sheet.any():
        confidence = float(1 - surround.mean())
        return Outline(tuple(Side(np.zeros(rows, int), confidence) for rows in pixels.shape[:2] * 2))
    # A patch apart from the sheet must not draw a curve out to it. It lowers the side's confidence instead.
    gains = np.where(dilated(sheet, 3), 2 * surround - 1 - PRINT_COST * (2 * printed - 1).clip(0), surround)
    # Where a picture meets the lid, its outermost cells may be either, so the rest of the side decides.
    is_sure = ~gradient(segmentation.probability(Part.PICTURE) > 0.5, 3)
    is_open = dilated(surround, 3) * (1 - printed)
    distances = _distances(_straight_sides(sheet), *np.indices(sheet.shape, np.float32)[::-1])
    tint, sides = segmentation.probability(Part.TINT), []
    for turns, (distance, is_own) in enumerate(zip(distances, _owned(distances), strict=True)):
        # Beyond the line, a bare tint says nothing against the lid.
        bending = np.float32(BEND_COST) * distance.clip(-1, 1) + tint * (distance > 0)
        planes = (gains + bending) * is_sure * is_own, is_own, is_sure, is_open, surround, printed, pixels
        sides.append(_left_side(*(np.rot90(plane, turns) for plane in planes)))
    return Outline(tuple(sides))


def _left_side(
    gains: np.ndarray,
    is_own: np.ndarray,
    is_sure: np.ndarray,
    is_open: np.ndarray,
    surround: np.ndarray,
    printed: np.ndarray,
    pixels: np.ndarray,
) -> Side:
    curve = best_cut(gains)
    confidence = _confidence(curve, is_own, surround, printed)
    on_frame = (surround * is_own)[:, 0]
    has_rim = np.convolve(on_frame, np.ones(RIM_CELLS)).max() >= RIM_PROBABILITY * RIM_CELLS
    if confidence < MIN_CONFIDENCE or not (curve.any() or has_rim):
        return Side(np.zeros(len(pixels), int), confidence)
    # Beyond the sheet's corners there is nothing to follow, so the curve runs straight on.
    is_beside = np.take_along_axis(is_own, (curve[:, None] - 1).clip(0), 1)
    is_telling = is_sure & eroded(is_beside, 2 * SEARCH_CELLS + 1)
    return Side(on_the_edge(curve, gains, is_open * is_beside, is_telling, pixels), confidence)


def _sheet_cells(surround: np.ndarray) -> np.ndarray:
    """Return the largest piece of sheet, with any other that is large enough to be a second sheet."""
    pieces = Shapes(opened(surround < 0.5, 3))
    return pieces.only(pieces.areas >= SECOND_SHEET_FRACTION * pieces.areas.max(initial=0))


def _straight_sides(sheet: np.ndarray) -> np.ndarray:
    """Fit four lines to a mask's contour, in the order of SIDES.

    A line is a row (a, b, c), for which ax + by + c is the distance of a cell beyond it.
    """
    contours = cv2.findContours(sheet.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    points = np.concatenate(contours)[:, 0].astype(np.float32)
    degrees = (cv2.minAreaRect(points)[2] + 45) % 90 - 45
    normals = OUTWARD @ cv2.getRotationMatrix2D((0, 0), degrees, 1)[:, :2]
    lines = np.column_stack([normals, -(points @ normals.T).max(axis=0)])
    # The enclosing rectangle rests on whatever sticks out. So each line moves to the points nearest to it.
    owned = np.zeros((len(lines), len(points)), bool)
    for _ in range(LINE_ROUNDS):
        before, owned = owned, _owned(_distances(lines, *points.T))
        for line, is_own, was_own in zip(lines, owned, before, strict=True):
            if is_own.sum() > 1 and (is_own != was_own).any():
                sample = points[is_own][:: is_own.sum() // LINE_POINTS or 1]
                across, down, *point = cv2.fitLine(sample, cv2.DIST_L1, 0, 0.01, 0.01).ravel()
                normal = np.array([down, -across]) * np.copysign(1, np.dot((down, -across), line[:2]))
                line[:] = *normal, -normal @ point
    return lines - (0, 0, 0.5)  # the contour runs through the middles of the outermost cells


def _distances(lines: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array([a * x + b * y + c for a, b, c in lines.astype(np.float32)])


def _owned(distances: np.ndarray) -> np.ndarray:
    """Return a mask for each side of the places that it answers for, which keeps the corners square."""
    return np.asarray(distances == distances.max(axis=0))


def _confidence(curve: np.ndarray, is_own: np.ndarray, surround: np.ndarray, printed: np.ndarray) -> float:
    is_cut = (np.arange(surround.shape[1]) < curve[:, None]) & is_own
    if not is_cut.any():
        return float(1 - (surround * is_own)[:, 0].mean())
    # The cells along the curve are part sheet, and a stray one is no print. But a sliver along the side is,
    # as where a dark picture fades into the lid. Small writing that is cut off is found by cut_writing.py.
    is_inner = eroded(is_cut, 3)
    doubt = eroded(printed * is_inner, (3, 1)).max()
    return float(surround[is_inner if is_inner.any() else is_cut].mean() * (1 - doubt))
