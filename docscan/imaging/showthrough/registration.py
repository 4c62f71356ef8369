"""Finds where a leaf's back lies behind its front, by cross-correlation of tiles.

The back's ink, mirrored, is matched with the pale marks on the front's bare paper.

1. A few tiles are sought far and wide, for each way in which the leaf can have been turned over. RANSAC finds
   a similarity transform that enough of them agree on. For a page that is not the back, there is none.
2. All tiles are then sought nearby, and a smooth warp is fitted to those that agree, for the leaf's curl.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.polynomial import chebyshev

from docscan.imaging.basics.geometry import (
    between_centres,
    compose,
    corners_of,
    move_points,
    scaling,
    translation,
)
from docscan.imaging.basics.histogram import percentile_of
from docscan.imaging.basics.lengths import Dpi
from docscan.imaging.basics.mesh import Mesh
from docscan.imaging.basics.reduction import longest_side, masked_means, reduce_by
from docscan.imaging.showthrough._tiles import correlations
from docscan.imaging.showthrough.side import BLACK, PRINT_FRACTION, Side

# Lengths are in pixels of a working copy. Those of the far search are in pixels of half that size.
WORKING_PIXELS = 1400  # along the front's longer side
MAX_AREA_RATIO = 3  # a page that is so much larger is another sheet
PAPER_PIXELS = 25  # the window of the mean that is taken from the pale marks
DETAIL_PIXELS = 15  # whatever runs straight across or down for this long would match any page
MARK_STEPS = 4  # to a level. A tile's correlation then still fits in 32 bits
TILE_PIXELS = 64
FFT_RADIUS_PIXELS = 20  # a wider search is quicker by the FFT
INKED_FRACTION = 0.1  # of a well filled tile's ink: a tile with less is not sought
TILT_DEGREES = 1.0  # tiles still match if the sides differ by this angle

FAR_TILES = 36
FIRST_FAR_TILES = 12
SURE_FAR_TILES = 9  # if so many of the first agree, the others are not sought
FAR_RADIUS_PIXELS = 76
FAR_TOLERANCE_PIXELS = 3
MIN_FAR_TILES = 4  # that agree; three often do by chance
MAX_SCALE_RATIO = 1.12  # between the two scans

NEAR_SEARCHES = (2, 18, 2.0), (1, 4, 1.0)
"""Each one's reduction, its radius, and the distance within which tiles agree."""
MIN_AGREEING_TILES = 10
MIN_AGREEING_FRACTION = 0.4  # by chance, a fifth may if the lines of type coincide

DEGREE = 7  # of the warp's polynomial in each direction
BEND_PIXELS = 40.0  # the expected size of a coefficient is this, times BEND_DECAY to the power of its degree
BEND_DECAY = 0.42
FIT_ROUNDS = 6
MESH_PITCH_PIXELS = 16

MIRRORS = np.array([[(-1, 0), (0, 1)], [(1, 0), (0, -1)]])
TRANSPOSES = np.array([[(0, 1), (1, 0)], [(0, -1), (-1, 0)]])


class Registration(NamedTuple):
    coefficients: tuple[float, ...]
    """Of Chebyshev polynomials that give, for a place on the front, the place on the back, in fractions."""
    is_whole: bool = True
    """False if only half of the front bears it out, as on a spread, whose other half has another back."""

    def mesh(self, shape: tuple[int, int]) -> Mesh:
        """Return the warp that lays the back behind a front of this shape."""
        pitch = MESH_PITCH_PIXELS
        y, x = (np.arange(0, side + 2 * pitch, pitch) * 2 / side - 1 for side in shape)
        sources = chebyshev.chebgrid2d(x, y, np.reshape(self.coefficients, (DEGREE + 1, DEGREE + 1, 2))).T
        return Mesh(np.ascontiguousarray(sources, np.float32), pitch, shape)


class _Planes(NamedTuple):
    marks: np.ndarray  # the front's pale ones, as int16
    ink: np.ndarray  # the back's, as uint8


class Front:
    """A grey page whose back is sought."""

    def __init__(self, grey: np.ndarray, dpi: Dpi) -> None:
        self._dpi = min(dpi) * min(1, WORKING_PIXELS * max(dpi) / min(dpi) / longest_side(grey, dpi))
        self._side = Side(grey, np.divide(self._dpi, dpi))

    def search(self, grey: np.ndarray, dpi: Dpi) -> "Search | None":
        """Return None if this grey page is of no size to be the back."""
        scale, shape = np.divide(self._dpi, dpi), self._side.shape
        size = scale * grey.shape[::-1]
        if min(*shape, *size) < 2 * TILE_PIXELS or size.prod() > MAX_AREA_RATIO * np.prod(shape):
            return None
        return Search(self._side, Side(grey, scale))


class Search:
    """The search for the front's back in one page. Each of its two parts returns None unless it is found."""

    def __init__(self, front: Side, back: Side) -> None:
        self._front, self._back = front, back
        ink = cv2.addWeighted(back.shade, 1, back.shade, 0, -BLACK * PRINT_FRACTION * back.ink)
        self._whole = _Planes(_pale_marks(front, back), ink)
        self._half = _Planes(*(reduce_by(each, 2, 2) for each in self._whole))
        self._untilted = _guesses(front, back, 0)

    def the_usual_way(self) -> Registration | None:
        """Try a leaf that was turned over sideways, and lay as straight."""
        return self._from(self._untilted[:1])

    def other_ways(self) -> Registration | None:
        """Its tilt is that of its print, or else none, as handwriting may slope."""
        tilt = self._front.tilt + self._back.tilt
        tilted = _guesses(self._front, self._back, tilt) if abs(tilt) > TILT_DEGREES else []
        return self._from(tilted + self._untilted[1:])

    def _from(self, guesses: list[np.ndarray]) -> Registration | None:
        for guess in guesses:
            matrix = _sought_far(*self._half, guess)
            if matrix is not None and (found := _refined(self._whole, self._half, matrix)):
                return found
        return None


def _pale_marks(front: Side, back: Side) -> np.ndarray:
    """Return the shade of the bare paper as int16, high-pass filtered, and 0 on and beside the ink."""
    bare, window = -front.can_be_bare(back).view(np.uint8), (PAPER_PIXELS,) * 2
    shade = front.shade & bare
    totals, counts = (cv2.boxFilter(each, cv2.CV_32F, window) for each in (shade, bare))
    means: np.ndarray = cv2.divide(totals, counts, scale=BLACK, dtype=cv2.CV_8U)
    marks: np.ndarray = MARK_STEPS * cv2.subtract(shade, means & bare, dtype=cv2.CV_16S)
    for window in (DETAIL_PIXELS, 1), (1, DETAIL_PIXELS):
        marks -= cv2.blur(marks, window)
    return marks


def _guesses(front: Side, back: Side, degrees: float) -> list[np.ndarray]:
    """Return transforms from the front to the back, for this tilt between them, the likeliest first.

    The leaf may have been turned over sideways or head first. Its middle is that of the sheet, or of its
    print if the lid is as white.
    """
    here, there = (np.array(side.shape[::-1]) for side in (front, back))
    flips = TRANSPOSES if abs(here - there[::-1]).sum() < abs(here - there).sum() else MIRRORS
    guesses: list[np.ndarray] = []
    for flip in flips:
        turn = compose(cv2.getRotationMatrix2D((0, 0), -degrees, 1), np.column_stack([flip, (0, 0)]))
        by_sheet, by_print = (
            compose(translation(*-start), turn, translation(*end))
            for start, end in zip(front.middles, back.middles, strict=True)
        )
        guesses += (
            [by_sheet, by_print] if abs(by_sheet - by_print).max() > 2 * FAR_RADIUS_PIXELS else [by_sheet]
        )
    return guesses


def _sought_far(marks: np.ndarray, ink: np.ndarray, guess: np.ndarray) -> np.ndarray | None:
    """Return a better transform, or None if too few tiles agree on one. The images are at half size."""
    halved = between_centres(compose(scaling(2, 2), guess, scaling(0.5, 0.5)))
    behind = cv2.warpAffine(ink, halved, marks.shape[::-1], flags=cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR)
    tiles, found = _inked_tiles(behind, TILE_PIXELS), list[tuple[np.ndarray, np.ndarray]]()
    for some in tiles[:FIRST_FAR_TILES], tiles[FIRST_FAR_TILES:FAR_TILES]:
        found.append(_matches(marks, behind, some, TILE_PIXELS, FAR_RADIUS_PIXELS))
        matrix, agreeing = _consensus(*map(np.vstack, zip(*found, strict=True)))
        if agreeing >= SURE_FAR_TILES:
            break
    if matrix is None or agreeing < MIN_FAR_TILES:
        return None
    if not 1 / MAX_SCALE_RATIO < np.hypot(*matrix[0, :2]) < MAX_SCALE_RATIO:
        return None
    return compose(scaling(0.5, 0.5), matrix, scaling(2, 2), guess)


def _consensus(here: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray | None, int]:
    """Return the similarity transform that most of the matches agree on, and how many do."""
    if len(here) < MIN_FAR_TILES:
        return None, 0
    matrix, agrees = cv2.estimateAffinePartial2D(
        here, here + shifts, ransacReprojThreshold=FAR_TOLERANCE_PIXELS
    )
    return matrix, int(agrees.sum())


def _refined(whole: _Planes, half: _Planes, matrix: np.ndarray) -> Registration | None:
    """Fit the warp, or return None if the tiles do not bear the transform out."""
    marks, ink = whole
    corners, planar = corners_of(marks.shape, compose())[:3], [0, 1, DEGREE + 1]
    coefficients = np.zeros(((DEGREE + 1) ** 2, 2))
    coefficients[planar] = np.linalg.solve(_terms(corners, marks)[:, planar], move_points(corners, matrix))
    for planes, (step, radius, tolerance) in zip((half, whole), NEAR_SEARCHES, strict=True):
        mesh = Registration(tuple((coefficients / ink.shape[::-1]).flat)).mesh(planes.marks.shape)
        behind, side = mesh.moved_plane(planes.ink), TILE_PIXELS // step
        found = _matches(planes.marks, behind, _inked_tiles(behind, side), side, radius // step)
        here, shifts = (step * each for each in found)
        bend, agrees = _smooth_fit(_terms(here, marks), shifts, radius, tolerance)
        # Only half of a spread has its back in one scan.
        is_first_half = (here < np.divide(marks.shape[::-1], 2)).T
        parts = agrees, *(agrees[half] for half in (*is_first_half, *~is_first_half))
        agree = [part.sum() >= max(MIN_AGREEING_TILES, MIN_AGREEING_FRACTION * len(part)) for part in parts]
        if not any(agree):
            return None
        coefficients += bend @ matrix[:, :2].T
    return Registration(tuple((coefficients / ink.shape[::-1]).flat), all(agree))


def _terms(points: np.ndarray, front: np.ndarray) -> np.ndarray:
    x, y = (2 * points / front.shape[::-1] - 1).T
    return chebyshev.chebvander2d(x, y, [DEGREE, DEGREE])


def _smooth_fit(
    terms: np.ndarray, shifts: np.ndarray, radius: float, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients, and which shifts agree: ridge regression, with ever less room for outliers."""
    degrees = np.add.outer(*[np.arange(DEGREE + 1)] * 2).ravel()
    ridge = np.diag((BEND_PIXELS * BEND_DECAY**degrees) ** -2.0)
    errors = np.hypot(*shifts.T)
    for allowed in np.geomspace(radius / 3, tolerance, FIT_ROUNDS):
        weighted = terms.T / (allowed**2 * (1 + (errors / allowed) ** 2) ** 2)
        coefficients = np.linalg.solve(weighted @ terms + ridge, weighted @ shifts)
        errors = np.hypot(*(terms @ coefficients - shifts).T)
    return coefficients, errors < tolerance


def _inked_tiles(ink: np.ndarray, side: int) -> np.ndarray:
    """Return the (top, left) of each tile that has ink enough, the fullest first."""
    rows, columns = np.floor_divide(ink.shape, side).tolist()
    amounts = masked_means(ink[: rows * side, : columns * side], None, (columns, rows))
    corners = side * np.indices(amounts.shape).reshape(2, -1).T
    count = np.count_nonzero(amounts > INKED_FRACTION * percentile_of(amounts, 95))
    return np.asarray(corners[np.argsort(-amounts.ravel(), kind="stable")[:count]])


def _matches(
    marks: np.ndarray, ink: np.ndarray, tiles: np.ndarray, side: int, radius: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return where among the marks the tiles of ink are found, and how far from there each lies."""
    padded, centres, offsets = np.pad(marks, radius), [], []
    for top, left in tiles.tolist():
        around = padded[top : top + side + 2 * radius, left : left + side + 2 * radius]
        scores = _correlations(around, ink[top : top + side, left : left + side])
        _, best, _, (x, y) = cv2.minMaxLoc(scores)
        if best > 0 and min(x, y) > 0 and max(x, y) < 2 * radius:
            centres.append((left + side / 2, top + side / 2))
            across, down = scores[y, x - 1 : x + 2].tolist(), scores[y - 1 : y + 2, x].tolist()
            offsets.append((x + _vertex(*across), y + _vertex(*down)))
    shifts = radius - np.reshape(offsets, (-1, 2))
    return np.reshape(centres, (-1, 2)) - shifts, shifts


def _correlations(around: np.ndarray, tile: np.ndarray) -> np.ndarray:
    if len(around) - len(tile) > 2 * FFT_RADIUS_PIXELS:
        return cv2.matchTemplate(around.astype(np.float32), tile.astype(np.float32), cv2.TM_CCORR)
    return correlations(around, tile)


def _vertex(before: float, peak: float, after: float) -> float:
    """Return the offset of the top of the parabola through three values."""
    return (after - before) / (2 * (2 * peak - before - after) or 1)
