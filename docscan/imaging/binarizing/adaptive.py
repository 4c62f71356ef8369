"""The default threshold: cut between the local paper and the local ink, and keep what real edges support.

Each cell gets a score for being ink, where 1 is the balance. It must stand out from the grain, and its edges
must be either about as steep as the page's ink, or as sharp. Pencil is pale but sharp; the other side's text
and stains are neither. Then every shape stays or goes whole, by the vote of its pixels, so a stroke keeps its
weak parts. The constants were fitted on the training pages that docs/binarize.md credits, and on drawn ones.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import square
from docscan.imaging.binarizing import _strokes
from docscan.imaging.binarizing.strokes import CELL_PIXELS, Cells, measure_cells
from docscan.imaging.binarizing.thin_lines import NEVER, cut

WORKING_DPI = 300  # finer pages are measured at about this, so that "sharp" means the same on all
INK_REACH_STROKES = 0.5
REGION_STROKES = 25.0

# Where to cut, as a share of the way from the paper to the ink. Thin strokes never reach their ink's level.
CUT_SHARE, THIN_CUT_SHARE, THIN_STROKE_PIXELS = 0.41, 0.105, 3.5
# No pixel is ink unless it lies this far below the paper: in grains, as a share of the paper's level, and
# as a share of the depth of the region's ink.
FLOOR_GRAINS, FLOOR_CONTRAST, FLOOR_OF_REGION = 1.35, 0.05, 0.19
RIDGE_GRAINS, RIDGE_LEVELS = 2.9, 7

# Each of these scores 1.
INK_GRAINS, INK_CONTRAST = 2.9, 0.07
STEEP_SHARE, SHARP_SHARE, FAINT_SHARE = 0.5, 0.83, 0.2  # of the slope, and sharpness, of the page's ink
FAINT_GRAINS = 7.0  # ink that is only sharp must stand further out of the grain
FAINT_LEVELS_PER_STROKE_PIXEL = 18  # but no further than thin red letters reach, which blur makes pale
GATE_SCORE = 0.52  # a cell that scores less has no ink
DARK_CONTRAST = 0.5  # unless it is as dark as this

INK_PERCENTILE = 90
# On a page whose ink has less than this slope, the bars above fall in proportion, down to a half.
PALE_SLOPE, PALEST_SHARE = 0.3, 0.5
# Marks of less than this contrast may be creases and streaks, so they are judged against a made-up ink.
LEAST_PAGE_CONTRAST, MADE_UP_SLOPE = 0.13, 0.2
USUAL_SHARPNESS = 0.78  # slope over depth, of print on an office scanner
REGION_WEIGHT, PAGE_SHARPNESS_WEIGHT = 0.25, 0.4
VOTES_PER_SCORE, LEAST_VOTES, MOST_VOTES, VOTES_PER_STROKE_PIXEL = 200, -100, 200, 50

# What one step of weight does.
CUT_STEP, SENSITIVITY_STEP = 0.045, 1.15


@dataclass(frozen=True)
class _Plan:
    """For each cell: the levels that ink must be below, raw and smoothed, and each of its pixels' votes."""

    cuts: np.ndarray
    floors: np.ndarray
    votes: np.ndarray


def adaptive_ink(
    levels: np.ndarray, dpi: float, weight: float = 0, across: int = NEVER, down: int = NEVER
) -> np.ndarray:
    """True for ink. A higher `weight` gives more; `across` and `down` are for the thin-line rule."""
    levels = np.ascontiguousarray(levels)
    smooth = _strokes.smoothed(levels)
    fineness = max(1, min(round(dpi / WORKING_DPI), min(levels.shape) // CELL_PIXELS))
    cells = measure_cells(smooth if fineness == 1 else _strokes.smoothed(_reduce(levels, fineness)))
    plan = _plan(cells, weight)
    cuts, floors, votes = (_repeat(values, fineness) for values in (plan.cuts, plan.floors, plan.votes))

    ridge = max(RIDGE_LEVELS, RIDGE_GRAINS * cells.grain) / SENSITIVITY_STEP**weight
    ink = _strokes.cut_with_ridges(levels, smooth, cuts, floors, round(ridge))
    if (across, down) != (NEVER, NEVER):
        ink |= _thin_lines(levels, _repeat(cells.paper, fineness), np.minimum(cuts, floors), across, down)
    _strokes.erase_unsupported(ink, votes, round(VOTES_PER_STROKE_PIXEL * cells.stroke * fineness**2))
    return ink.view(bool)


def _plan(cells: Cells, weight: float) -> _Plan:
    sensitivity = SENSITIVITY_STEP**weight
    reach = square(2 * max(1, round(INK_REACH_STROKES * cells.stroke / CELL_PIXELS)) + 1)
    depth = cv2.subtract(cells.paper, cv2.erode(cells.darkest, reach))
    steepest = cv2.dilate(cells.steepest, reach)
    slope = cv2.divide(steepest, cells.paper, scale=128)  # 128 is the paper's whole level
    page_slope, page_sharpness, paleness = _page_ink(cells, depth, steepest, slope)

    region = _regional(slope, cells.stroke).astype(np.float32) + 1
    reference = _spread(region**REGION_WEIGHT * page_slope ** (1 - REGION_WEIGHT), slope)
    least_depth = _scaled(cells.paper, paleness * INK_CONTRAST, least=INK_GRAINS * cells.grain)

    def score(value: np.ndarray, against: np.ndarray, balance: float = 1) -> np.ndarray:
        """In hundredths, up to 2.55. Bytes make this several times quicker than floats would."""
        return cv2.divide(value, cv2.max(against, 1), scale=100 * sensitivity / balance)

    sharp = np.minimum(
        score(steepest, depth, SHARP_SHARE * page_sharpness), score(slope, reference, FAINT_SHARE)
    )
    sharp = np.minimum(
        sharp,
        cv2.convertScaleAbs(
            depth,
            alpha=100
            * sensitivity
            / min(FAINT_GRAINS * cells.grain, FAINT_LEVELS_PER_STROKE_PIXEL * max(cells.stroke, 3)),
        ),
    )
    steep = score(
        slope, reference, STEEP_SHARE * (paleness * sensitivity) ** 0.5
    )  # so that no weight loses the main ink
    scores = np.minimum(score(depth, least_depth), np.maximum(steep, sharp))
    scores |= _mask(cells.solid)

    floor_depth = np.maximum(
        _scaled(cells.paper, paleness * FLOOR_CONTRAST / sensitivity, least=FLOOR_GRAINS * cells.grain),
        _spread(FLOOR_OF_REGION / sensitivity * _regional(depth, cells.stroke), depth),
    )
    is_open = (scores >= round(100 * GATE_SCORE)) | (depth >= _scaled(cells.paper, DARK_CONTRAST))
    share = (
        CUT_SHARE + THIN_CUT_SHARE * min(1.3, (THIN_STROKE_PIXELS / cells.stroke) ** 2) - CUT_STEP * weight
    )
    votes = np.clip((np.arange(256) / 100 - 1) * VOTES_PER_SCORE, LEAST_VOTES, MOST_VOTES).astype(np.int16)
    return _Plan(
        cuts=cv2.addWeighted(cells.paper, 1, cv2.blur(depth, (3, 3)), -share, 0),
        floors=cv2.subtract(cells.paper, floor_depth) & _mask(is_open),
        votes=cv2.LUT(scores, votes),
    )


def _page_ink(
    cells: Cells, depth: np.ndarray, steepest: np.ndarray, slope: np.ndarray
) -> tuple[float, float, float]:
    """The slope and the sharpness of the page's main ink, and how far the bars fall for its paleness."""
    inked = depth[::3, ::3] > max(INK_GRAINS * cells.grain, 8)
    paper, depth, steepest, slope = (
        values[::3, ::3][inked] for values in (cells.paper, depth, steepest, slope)
    )
    if not inked.any() or percentile(histogram(depth), INK_PERCENTILE) < LEAST_PAGE_CONTRAST * paper.mean():
        return 128 * MADE_UP_SLOPE, USUAL_SHARPNESS, 1
    page_slope = percentile(histogram(slope), INK_PERCENTILE)
    main = slope >= 0.8 * page_slope
    sharpness = max(float(steepest[main].mean() / depth[main].mean()), 0.1)
    return (
        page_slope,
        sharpness**PAGE_SHARPNESS_WEIGHT * USUAL_SHARPNESS ** (1 - PAGE_SHARPNESS_WEIGHT),
        float(np.clip(page_slope / 128 / PALE_SLOPE, PALEST_SHARE, 1)),
    )


def _regional(values: np.ndarray, stroke: float) -> np.ndarray:
    """The highest values within a few lines of text, on a coarser grid still."""
    window = int(REGION_STROKES * stroke / CELL_PIXELS / 4) | 1
    return cv2.blur(cv2.dilate(_reduce(values, 4), square(window)), (window, window))


def _spread(coarse: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.resize(cv2.convertScaleAbs(coarse), like.shape[::-1])


def _scaled(values: np.ndarray, factor: float, least: float = 0) -> np.ndarray:
    return np.maximum(cv2.convertScaleAbs(values, alpha=factor), np.full_like(values, round(least)))


def _mask(flags: np.ndarray) -> np.ndarray:
    """255 for True."""
    return -flags.view(np.uint8)


def _reduce(values: np.ndarray, factor: int) -> np.ndarray:
    height, width = values.shape
    whole = cv2.copyMakeBorder(values, 0, -height % factor, 0, -width % factor, cv2.BORDER_REPLICATE)
    return cv2.resize(whole, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)


def _repeat(values: np.ndarray, factor: int) -> np.ndarray:
    return values if factor == 1 else values.repeat(factor, 0).repeat(factor, 1)


def _thin_lines(
    levels: np.ndarray, paper: np.ndarray, cuts: np.ndarray, across: int, down: int
) -> np.ndarray:
    """The thin-line rule, with densities counted from the local paper."""
    height, width = levels.shape
    lift, cuts = (_repeat(values, CELL_PIXELS)[:height, :width] for values in (~paper, cuts))
    return cut(cv2.add(levels, lift), cv2.add(cuts, lift), across, down) & (cuts > 0)
