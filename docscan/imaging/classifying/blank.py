"""Whether a page holds nothing but what paper and scanners add: grain, dust, streaks, holes and edges."""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.morphology import closed, dilated, gradient, opened
from docscan.imaging.basics.reduction import working_copy
from docscan.imaging.measure.background import background_of, grain_of, paper_level_of

WORKING_DPI, LEAST_DPI = 150, 72
USUAL_LENGTH_MM = 270
DARKEST_PAPER = 80  # level
EDGE_MM, EDGE_SHARE = 2.5, 0.012  # the lesser of the two is left out all round
CORNER_MM = 12  # where registration marks lie
MARGIN_MM = 22  # where holes are punched and the scanner's lid shows
HOLE_MM = (4, 9)
ROUND_SHARE = 0.85  # of the circle around it, that a hole fills
SHEET_SHARE = 0.4  # of the side, that the sheet's edge runs along
WIDEST_STROKE_MM = 2.5
STREAK_MM = 40  # straight for this long, down or across, which no word is
STREAK_FACTOR = 3.5  # a streak's darkest part, over its palest
FAINT_STREAK = 48  # levels; anything darker may be a rule
FAINTEST_MARK = 9  # levels beyond the grain
GRAIN_ALLOWANCE = 1.5  # the usual contrast of an empty page, over its grain
GRAIN_FACTOR = 2.7  # the deepest grain, over the usual
GAP_MM = 0.7  # marks this close belong together
FIGURE_MM = 1.6  # the least height of a lone figure
FIGURE_CONTRAST = 50  # levels; a fainter mark must be as large as handwriting
HANDWRITING_MM = 2.2
SMUDGE_MM, SMUDGE_CONTRAST = 4, 100  # the most of each
GHOST_CONTRAST = 18  # levels; a fainter mark counts only if it is longer than a smudge
SMUDGE_CORE = 0.4  # of a smudge, that is over half its contrast; strokes have steeper sides
LEAST_INK_MM2 = 0.8
MOST_DUST = 0.002  # of the page


def _odd(pixels: float) -> int:
    return max(3, round(pixels) | 1)


def _without_streaks(contrast: np.ndarray, grain: int, per_mm: float) -> np.ndarray:
    length, rest = _odd(STREAK_MM * per_mm), contrast
    for shape in ((length, 1), (1, length)):
        if max(contrast.shape[0] * (shape[1] == 1), contrast.shape[1] * (shape[0] == 1)) > 2 * length:
            # Widened first, because a streak wanders.
            streaks = opened(dilated(contrast, 3), shape)
            levels = np.arange(256)
            allowed = np.maximum(levels, STREAK_FACTOR * (levels - grain)) * (levels <= FAINT_STREAK)
            rest = cv2.min(
                rest, cv2.subtract(contrast, cv2.LUT(streaks, allowed.clip(0, FAINT_STREAK).astype(np.uint8)))
            )
    return rest


def _clear_registration_marks(contrast: np.ndarray, side: int) -> None:
    """A mark in one corner may be a page number, but not one in each."""
    ends = np.s_[:side], np.s_[-side:]
    corners = [contrast[rows, columns] for rows in ends for columns in ends]
    if 0 < 8 * side < min(contrast.shape) and all(corner.max() >= FIGURE_CONTRAST for corner in corners):
        for corner in corners:
            corner[:] = 0


def _is_dust(contrast: np.ndarray, mark: np.ndarray, per_mm: float) -> bool:
    length, area, deepest = max(mark.shape) / per_mm, np.count_nonzero(mark), int(contrast.max())
    if deepest < GHOST_CONTRAST:
        return length < SMUDGE_MM
    if deepest < FIGURE_CONTRAST:
        return bool(length < HANDWRITING_MM or area < LEAST_INK_MM2 * per_mm**2)
    is_soft = np.count_nonzero(contrast > deepest // 2) < SMUDGE_CORE * area
    return bool(length < FIGURE_MM or (is_soft and length < SMUDGE_MM and deepest < SMUDGE_CONTRAST))


def _is_hole_or_edge(outline: np.ndarray, shape: tuple[int, ...], per_mm: float) -> bool:
    left, top, width, height = cv2.boundingRect(outline)
    rows, columns = shape
    margin = min(MARGIN_MM * per_mm, min(shape) / 8)
    x, y = outline[:, 0].T
    if np.minimum(np.minimum(x, columns - x), np.minimum(y, rows - y)).max() > margin:
        return False
    touches = min(left, top, columns - left - width, rows - top - height) == 0
    if touches and max(width / columns, height / rows) >= SHEET_SHARE:
        return True
    _, radius = cv2.minEnclosingCircle(outline)
    is_round = cv2.contourArea(outline) >= ROUND_SHARE * np.pi * radius**2
    return is_round and HOLE_MM[0] <= 2 * radius / per_mm <= HOLE_MM[1]


def is_blank(pixels: np.ndarray, dpi: tuple[float, float]) -> bool:
    """In doubt a page is not blank, because blank pages get thrown away."""
    # A page that claims to be small may have the wrong resolution, and its writing would pass for dust.
    longest = MM_PER_INCH * max(pixels.shape[1] / dpi[0], pixels.shape[0] / dpi[1])
    doubt = max(min(1.0, longest / USUAL_LENGTH_MM), min(1.0, LEAST_DPI / max(dpi)))
    dpi = dpi[0] * doubt, dpi[1] * doubt
    working = min(WORKING_DPI, max(dpi))
    grey = working_copy(pixels, dpi, working)
    if grey.ndim == 3:  # yellow ink shows only in the blue channel
        red, green, blue = cv2.split(grey)
        grey = cv2.addWeighted(luminance(grey), 0.5, cv2.min(cv2.min(red, green), blue), 0.5, 0)
    per_mm = working / MM_PER_INCH
    edge = int(min(EDGE_MM * per_mm, EDGE_SHARE * min(grey.shape)))
    grey = cv2.blur(grey[edge : grey.shape[0] - edge, edge : grey.shape[1] - edge], (2, 2))
    usual = paper_level_of(grey, percent=50)
    if usual < DARKEST_PAPER:
        return False

    background = background_of(grey, _odd(WIDEST_STROKE_MM * per_mm))
    contrast = cv2.subtract(background, grey)
    grain = min(round(GRAIN_ALLOWANCE * grain_of(contrast)), FAINTEST_MARK * 2)
    faintest = max(grain + FAINTEST_MARK, round(GRAIN_FACTOR * grain))
    contrast = _without_streaks(contrast, grain, per_mm)
    # A step in the background is the rim of something too broad to be a stroke, or is lighter than the paper.
    rims = gradient(background, 3)
    contrast = cv2.max(contrast, cv2.threshold(rims, faintest, 0, cv2.THRESH_TOZERO)[1])
    _clear_registration_marks(contrast, round(CORNER_MM * per_mm) - edge)

    marks = (contrast > faintest).view(np.uint8)
    joined = closed(marks, _odd(GAP_MM * per_mm))
    dust = 0
    for outline in cv2.findContours(joined, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
        left, top, width, height = cv2.boundingRect(outline)
        box = np.s_[top : top + height, left : left + width]
        if _is_dust(contrast[box], marks[box], per_mm):
            dust += int(marks[box].sum())
            if dust > MOST_DUST * grey.size:
                return False
        elif not _is_hole_or_edge(outline, grey.shape, per_mm):
            return False
    return True
