"""Finds solids, which are areas of ink too broad to be strokes, and a dark surround beyond the sheet.

The page is median-filtered, and split into connected areas of flat tone. An area is a solid if it is black,
or well below the level around it, or slightly below and bears lighter lettering that would otherwise be lost.
Within a solid, this gives the paper's level to compare with, so that the threshold makes the solid black.
These areas get no such level, and so come out white:

- a shadow, which has no sharp edge, and so is one area with the paper;
- a tint, which bears darker marks;
- a surround, which has no lettering and touches much of the page's border. Its edge may leave a line.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.labels import label_means
from docscan.imaging.basics.morphology import dilated, eroded

STEP_CELLS = 2  # the tone is sampled every this many cells, and a "step" is that distance
MEDIAN_STEPS = 5  # the median's window, which removes dark and light lettering
AROUND_STEPS = 5  # the level around an area is the highest in this window, averaged along its outline
# The tone is flat where its range over 3 x 3 steps is within this fraction of its maximum, plus these levels.
FLAT_FRACTION = 0.1
FLAT_LEVELS = 6
DARK_FRACTION = 0.9  # of the paper's level: most of a solid is darker than this
SOLID_FRACTION = 0.6  # a solid's outline is darker than this fraction of the level around it
LETTERED_FRACTION = 0.9  # the same, for an area with light lettering
BLACK_FRACTION = 0.18  # of the paper's level: a darker area is a solid even if its edge is soft
# A dark mark lies below its area's tone by both this fraction of the tone and this many levels.
DARKER_FRACTION = 0.2
DARKER_LEVELS = 24
# Light lettering lies above the tone by this fraction of the way to the paper, or by this many levels.
LIGHTER_FRACTION = 0.5
LIGHTER_LEVELS = 36
MARKED_FRACTION = 0.01  # of an area, that dark marks or light lettering must cover to count
SHEET_FRACTION = 0.4  # of the page: a larger area, unless black or lettered, is tinted paper on a paler lid
SURROUND_FRACTION = 0.75  # of the page's shorter side: how much border a surround touches, all sides together
SPREAD_STEPS = 7  # a solid is dilated by this window, to take in its edge, which is not flat
LETTERING_CELLS = 7  # the level of light lettering is the highest in this window


class Solids(NamedTuple):
    paper: np.ndarray
    """uint8 per cell, 0 away from solids. In and beside a solid, it is the level of its lettering if it has
    any, the page's paper if it is black, and otherwise the level around it."""
    surround: np.ndarray  # True for the cells beyond the sheet


def find_solids(middle: np.ndarray, darkest: np.ndarray, paper_level: int) -> Solids:
    """Find the solids and the surround from each cell's central and lowest level, as uint8 (cells.py)."""
    tone = cv2.medianBlur(np.ascontiguousarray(middle[::STEP_CELLS, ::STEP_CELLS]), MEDIAN_STEPS)
    high, low = dilated(tone, 3), eroded(tone, 3)
    is_flat = cv2.subtract(high, low) <= cv2.convertScaleAbs(high, alpha=FLAT_FRACTION, beta=FLAT_LEVELS)
    count, areas = cv2.connectedComponents(is_flat.view(np.uint8), connectivity=4)
    dark = is_flat & (tone < DARK_FRACTION * paper_level)
    inside, outline = np.flatnonzero(dark), np.flatnonzero(dark & ~eroded(is_flat, 3))

    def mean(where: np.ndarray, values: np.ndarray) -> np.ndarray:
        return label_means(areas.take(where), values, count)[:, 0]

    def sampled(levels: np.ndarray, where: np.ndarray) -> np.ndarray:
        return levels[::STEP_CELLS, ::STEP_CELLS].take(where)

    own = tone.take(inside).astype(np.float32)
    lowest = sampled(eroded(darkest, STEP_CELLS), inside)
    highest = sampled(dilated(middle, STEP_CELLS), inside)
    is_darker = own - lowest > np.maximum(DARKER_FRACTION * own, DARKER_LEVELS)
    is_lighter = highest - own > np.minimum(LIGHTER_FRACTION * (paper_level - own), LIGHTER_LEVELS)
    is_tint, is_lettered = (mean(inside, marks) >= MARKED_FRACTION for marks in (is_darker, is_lighter))
    sizes, around = np.bincount(areas.ravel()), mean(outline, dilated(high, AROUND_STEPS).take(outline))
    ceiling = np.where(is_lettered, LETTERED_FRACTION, SOLID_FRACTION) * around
    is_below_around = mean(outline, tone.take(outline)) < ceiling
    is_black = mean(inside, own) < BLACK_FRACTION * paper_level
    is_mostly_dark = 2 * np.bincount(areas.take(inside), minlength=count) > sizes
    is_solid = (is_black | is_below_around) & ~is_tint & is_mostly_dark
    border = np.bincount(np.concatenate([areas[0], areas[-1], areas[:, 0], areas[:, -1]]), minlength=count)
    # An area with nothing around it is the whole page, and no surround.
    is_surround = is_solid & ~is_lettered & (border >= SURROUND_FRACTION * min(tone.shape)) & (around > 0)
    is_solid &= ~is_surround & (is_black | is_lettered | (sizes < SHEET_FRACTION * areas.size))
    # The lettering's level stands in for the paper's, so that grey lettering on black comes out white.
    lettering = mean(inside[is_lighter], sampled(dilated(middle, LETTERING_CELLS), inside[is_lighter]))
    paper = np.where(is_lettered, lettering, np.where(is_black, paper_level, around)) * is_solid
    return Solids(_spread(paper, areas, middle.shape), _spread(is_surround, areas, middle.shape).view(bool))


def _spread(values: np.ndarray, areas: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Paint each area's value, as uint8, into the cells of the area and its edge."""
    if not values.any():
        return np.zeros(shape, np.uint8)
    wide = dilated(values.astype(np.uint8).take(np.asarray(areas, np.intp)), SPREAD_STEPS)
    wide = cv2.resize(wide, None, fx=STEP_CELLS, fy=STEP_CELLS, interpolation=cv2.INTER_NEAREST)
    return np.ascontiguousarray(wide[: shape[0], : shape[1]])
