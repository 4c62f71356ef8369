"""The default threshold: cut between the local paper and the local ink, and keep what real edges support.

1. `_measure_ink`: in each cell, the contrast and the gradient of the darkest stroke nearby.
2. `_scores`: how much each cell looks like ink, where 100 is the balance. It must stand out of the grain, and
   its edges must be about as steep as those of the page's main ink, or as sharp. Pencil is pale but sharp.
   Stains, and soft show-through, are neither.
3. `_cuts` and `_floors`: the levels that a pixel must be below, as it is and after smoothing.
4. Hysteresis: each connected component stays or goes whole, by the scores of its pixels.

The constants were chosen by trial, on the pages that docs/binarize.md names. No script fits them.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.reduction import resample
from docscan.imaging.binarizing import _adaptive
from docscan.imaging.binarizing.cells import CELL_PIXELS, Cells, measure_cells
from docscan.imaging.binarizing.thin_lines import NEVER, cut

WORKING_DPI = 300  # finer pages are measured at about this, so that "sharp" means the same on all
INK_REACH_STROKES, REGION_STROKES = 0.5, 25.0
REGION_CELLS = 4  # the side of a cell on the grid where regions are compared
FULL_SLOPE = 128  # a gradient as high as the paper's level
CUT_STEP, SENSITIVITY_STEP = 0.045, 1.15  # what one step of weight does

# The page's main ink.
INK_PERCENTILE, MAIN_SLOPE_SHARE, LEAST_INK_LEVELS = 90, 0.8, 8
USUAL_SHARPNESS, PAGE_SHARPNESS_WEIGHT = 0.78, 0.4  # gradient over contrast, of print on an office scanner
PALE_SLOPE, PALEST_SHARE = 0.3, 0.5  # under the first, all bars fall in proportion, down to the second
# Fainter marks may be creases, so a made-up ink is the measure.
LEAST_PAGE_CONTRAST, MADE_UP_SLOPE = 0.13, 0.2

# Each of these scores the balance.
BALANCE = 100
INK_GRAINS, INK_CONTRAST = 2.9, 0.07
STEEP_SHARE, SHARP_SHARE, FAINT_SHARE = 0.5, 0.83, 0.2  # of the slope, and sharpness, of the main ink
REGION_WEIGHT = 0.25  # of the region's steepest ink, beside the page's
FAINT_GRAINS = 7.0  # ink that is only sharp must stand further out of the grain
FAINT_LEVELS_PER_STROKE_PIXEL = 18  # but no further than thin red letters reach, which blur makes pale

# Where to cut, as a share of the way from the paper to the ink. Thin strokes never reach their ink's level.
CUT_SHARE, THIN_CUT_SHARE, THIN_STROKE_PIXELS, MOST_THINNESS = 0.41, 0.105, 3.5, 1.3
# The least contrast of ink: in grains, as a share of the paper's level, and of the region's ink.
FLOOR_GRAINS, FLOOR_CONTRAST, FLOOR_OF_REGION = 1.35, 0.05, 0.19
GATE_SCORE, DARK_CONTRAST = 52, 0.5  # a cell that scores less has no ink, unless it is this dark
RIDGE_GRAINS, RIDGE_LEVELS = 2.9, 7
VOTES_PER_BALANCE, LEAST_VOTES, MOST_VOTES, VOTES_PER_STROKE_PIXEL = 200, -100, 200, 50


@dataclass(frozen=True)
class _Ink:
    """The darkest stroke near each cell, in uint8; and the page's main ink."""

    contrast: np.ndarray
    gradient: np.ndarray
    slope: np.ndarray
    """The gradient against the paper's level."""
    main_slope: float = FULL_SLOPE * MADE_UP_SLOPE
    main_sharpness: float = USUAL_SHARPNESS
    paleness: float = 1
    """The share to which the bars fall on a pale page."""


def adaptive_ink(
    levels: np.ndarray, dpi: float, weight: float = 0, across: int = NEVER, down: int = NEVER
) -> np.ndarray:
    """True for ink. A higher `weight` gives more; `across` and `down` are for the thin-line rule."""
    levels, sensitivity = np.ascontiguousarray(levels), SENSITIVITY_STEP**weight
    smooth = _adaptive.smoothed(levels)
    fineness = max(1, min(round(dpi / WORKING_DPI), min(levels.shape) // CELL_PIXELS))
    cells = measure_cells(smooth if fineness == 1 else _adaptive.smoothed(_reduce(levels, fineness)))
    ink = _measure_ink(cells)
    scores = _scores(cells, ink, sensitivity)
    cuts = _repeat(_cuts(cells, ink, weight), fineness)
    floors = _repeat(_floors(cells, ink, scores, sensitivity), fineness)

    ridge = max(RIDGE_LEVELS, RIDGE_GRAINS * cells.grain) / sensitivity
    marks = _adaptive.cut_with_ridges(levels, smooth, cuts, floors, round(ridge))
    if (across, down) != (NEVER, NEVER):
        marks |= _thin_lines(levels, _repeat(cells.paper, fineness), np.minimum(cuts, floors), across, down)

    votes = np.clip((np.arange(256) / BALANCE - 1) * VOTES_PER_BALANCE, LEAST_VOTES, MOST_VOTES)
    needed = round(VOTES_PER_STROKE_PIXEL * cells.stroke * fineness**2)
    _adaptive.erase_unsupported(marks, _repeat(cv2.LUT(scores, votes.astype(np.int16)), fineness), needed)
    return marks.view(bool)


def _measure_ink(cells: Cells) -> _Ink:
    reach = 2 * max(1, round(INK_REACH_STROKES * cells.stroke / CELL_PIXELS)) + 1
    contrast, gradient = (
        cv2.subtract(cells.paper, eroded(cells.darkest, reach)),
        dilated(cells.gradient, reach),
    )
    planes = contrast, gradient, cv2.divide(gradient, cells.paper, scale=FULL_SLOPE)
    inked = contrast[::3, ::3] > max(INK_GRAINS * cells.grain, LEAST_INK_LEVELS)
    paper, contrast, gradient, slope = (values[::3, ::3][inked] for values in (cells.paper, *planes))
    if (
        not inked.any()
        or percentile(histogram(contrast), INK_PERCENTILE) < LEAST_PAGE_CONTRAST * paper.mean()
    ):
        return _Ink(*planes)
    main_slope = percentile(histogram(slope), INK_PERCENTILE)
    main = slope >= MAIN_SLOPE_SHARE * main_slope
    sharpness = max(float(gradient[main].mean() / contrast[main].mean()), 0.1)
    sharpness = sharpness**PAGE_SHARPNESS_WEIGHT * USUAL_SHARPNESS ** (1 - PAGE_SHARPNESS_WEIGHT)
    return _Ink(
        *planes, main_slope, sharpness, float(np.clip(main_slope / FULL_SLOPE / PALE_SLOPE, PALEST_SHARE, 1))
    )


def _scores(cells: Cells, ink: _Ink, sensitivity: float) -> np.ndarray:
    """In bytes, which are several times quicker than floats. A minimum is "and", and a maximum "or"."""

    def score(value: np.ndarray, against: np.ndarray, share: float = 1) -> np.ndarray:
        return cv2.divide(value, cv2.max(against, 1), scale=BALANCE * sensitivity / share)

    region = _regional(ink.slope, cells.stroke).astype(np.float32) + 1
    usual_slope = _enlarged(region**REGION_WEIGHT * ink.main_slope ** (1 - REGION_WEIGHT), ink.slope)
    faintest = min(FAINT_GRAINS * cells.grain, FAINT_LEVELS_PER_STROKE_PIXEL * max(cells.stroke, 3))

    stands_out = score(
        ink.contrast, _share(cells.paper, ink.paleness * INK_CONTRAST, INK_GRAINS * cells.grain)
    )
    # The root keeps even the lightest weight from losing the main ink.
    steep = score(ink.slope, usual_slope, STEEP_SHARE * (ink.paleness * sensitivity) ** 0.5)
    sharp = score(ink.gradient, ink.contrast, SHARP_SHARE * ink.main_sharpness)
    sharp = np.minimum(sharp, score(ink.slope, usual_slope, FAINT_SHARE))
    sharp = np.minimum(sharp, cv2.convertScaleAbs(ink.contrast, alpha=BALANCE * sensitivity / faintest))
    return np.minimum(stands_out, np.maximum(steep, sharp)) | -cells.solid.view(np.uint8)


def _cuts(cells: Cells, ink: _Ink, weight: float) -> np.ndarray:
    thinness = min(MOST_THINNESS, (THIN_STROKE_PIXELS / cells.stroke) ** 2)
    share = CUT_SHARE + THIN_CUT_SHARE * thinness - CUT_STEP * weight
    return cv2.addWeighted(cells.paper, 1, cv2.blur(ink.contrast, (3, 3)), -share, 0)


def _floors(cells: Cells, ink: _Ink, scores: np.ndarray, sensitivity: float) -> np.ndarray:
    """0 in the cells that have no ink."""
    least = np.maximum(
        _share(cells.paper, ink.paleness * FLOOR_CONTRAST / sensitivity, FLOOR_GRAINS * cells.grain),
        _enlarged(FLOOR_OF_REGION / sensitivity * _regional(ink.contrast, cells.stroke), ink.contrast),
    )
    has_ink = (scores >= GATE_SCORE) | (ink.contrast >= _share(cells.paper, DARK_CONTRAST))
    return cv2.bitwise_and(cv2.subtract(cells.paper, least), -has_ink.view(np.uint8))


def _regional(values: np.ndarray, stroke: float) -> np.ndarray:
    """The highest values within a few lines of text, on a coarser grid."""
    window = int(REGION_STROKES * stroke / CELL_PIXELS / REGION_CELLS) | 1
    return cv2.blur(dilated(_reduce(values, REGION_CELLS), window), (window, window))


def _enlarged(coarse: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.resize(cv2.convertScaleAbs(coarse), like.shape[::-1])


def _share(levels: np.ndarray, share: float, least: float = 0) -> np.ndarray:
    return np.maximum(cv2.convertScaleAbs(levels, alpha=share), np.full_like(levels, round(least)))


def _reduce(values: np.ndarray, factor: int) -> np.ndarray:
    """With a last row and column for what makes no whole block."""
    height, width = values.shape
    whole = cv2.copyMakeBorder(values, 0, -height % factor, 0, -width % factor, cv2.BORDER_REPLICATE)
    return resample(whole, -(-width // factor), -(-height // factor))


def _repeat(values: np.ndarray, factor: int) -> np.ndarray:
    return values if factor == 1 else values.repeat(factor, 0).repeat(factor, 1)


def _thin_lines(
    levels: np.ndarray, paper: np.ndarray, cuts: np.ndarray, across: int, down: int
) -> np.ndarray:
    """The thin-line rule, with densities counted from the local paper."""
    height, width = levels.shape
    lift, cuts = (_repeat(values, CELL_PIXELS)[:height, :width] for values in (~paper, cuts))
    return cut(cv2.add(levels, lift), cv2.add(cuts, lift), across, down) & (cuts > 0)
