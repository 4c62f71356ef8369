"""The default binarization: a local threshold between paper and ink, predicted by a small network.

1. cells.py measures the paper's level, and the depth of the darkest mark, in each cell of 4 x 4 pixels.
2. For each cell that is not bare paper, threshold_network.py predicts a threshold, the gains of an unsharp
   mask at three scales, and a vote: the logit that what falls below the threshold there is ink.
3. Thresholds and gains are interpolated bilinearly, and the page is thresholded at full resolution.
4. Each connected component is kept or erased whole, by the sum of its pixels' votes. The more of the page is
   voted down, the more a component needs, so a soft, pale mark is kept on a clean page only.

The network draws nothing. Every edge in the result is a contour of the sharpened or smoothed scan, so one
letter cannot be put for another. Sharp show-through and dark stains with a sharp rim are kept, as they might
be ink. A soft, pale stamp may be erased with the show-through around it. Only luminance is used.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing import _adaptive
from docscan.imaging.binarizing._threshold_network import VOTES_PER_LOGIT
from docscan.imaging.binarizing.cells import CELL_PIXELS, Measured, measured
from docscan.imaging.binarizing.thin_lines import NEVER, apply_threshold
from docscan.imaging.binarizing.threshold_network import LEVEL, Prediction, predict

LOGIT_PER_WEIGHT = 0.55  # added to the network's logits for each step of `weight`
# The network sees only a few strokes, but a doubtful mark is likelier to be dirt on a dirty page.
# A page's dirt is the fraction of its thresholded cells that are dirt by either of these two limits.
DIRT_VOTES = -VOTES_PER_LOGIT  # a cell with a lower vote is dirt
DOUBTFUL_VOTES = VOTES_PER_LOGIT  # the limit where ink twice as deep is near, as it is to show-through
AMONG_INK_CELLS = 11  # the side of the window in which that ink is sought
SOFT_FRACTION = 0.75  # a mark is soft if it keeps this much of its depth after the second blur
# Two linear ramps over the page's dirt, each as (dirt fractions, logits).
PENALTY_RAMP = (0.05, 0.18), (-1.2, 1.2)  # the logit that is subtracted from every vote
NEEDED_RAMP = (0.0, 0.04), (0.3, 3.0)  # the mean logit that a dot as wide as a stroke needs to be kept
SURE_VOTES = 2 * VOTES_PER_LOGIT  # odds of about 7 to 1; ink with a lower vote is reported as uncertain
MAX_SHARP_PENALTY = np.int8(-0.2 * VOTES_PER_LOGIT)  # in votes: a sharp mark always gets a small bonus


class Uncertainty(NamedTuple):
    inked: int  # how many cells have ink
    unsure: int  # how many of those have odds of under about 7 to 1
    likely: np.ndarray  # True for cells with thresholded pixels and a positive vote, before dirt's penalty


def adaptive_ink(levels: np.ndarray, dpi: float, weight: float = 0) -> np.ndarray:
    """Return the grey page as a bilevel one. A higher `weight`, from -5 to 5, gives more ink."""
    return binarize_adaptively(levels, measured(levels, dpi), weight)[0]


def binarize_adaptively(
    levels: np.ndarray, page: Measured, weight: float = 0, across: int = NEVER, down: int = NEVER
) -> tuple[np.ndarray, Uncertainty]:
    """Return the bilevel page and its uncertainty. `page` is `measured(levels, dpi)`.

    `across` and `down` are the limits of the thin-line rule, as in thin_lines.py.
    """
    levels = np.ascontiguousarray(levels)
    prediction = predict(page.levels, page.cells, LOGIT_PER_WEIGHT * weight)
    marked = page.cells.marked.view(np.uint8)
    thresholds = _adaptive.thresholds(page.levels, page.smooth, prediction.settings, marked)
    if page.scale == 1:
        ink = np.less(levels, thresholds, out=thresholds.view(bool))
    else:
        ink = _adaptive.threshold_finer(levels, thresholds, page.scale)
    if (across, down) != (NEVER, NEVER):
        ink |= _thin_lines(levels, page, prediction, across, down)
    return ink, _drop_shapes(ink.view(np.uint8), page, prediction.votes)


def _drop_shapes(ink: np.ndarray, page: Measured, votes: np.ndarray) -> Uncertainty:
    """Erase from `ink`, in place, the connected components whose votes add up to too little."""
    scale = page.scale
    found = _adaptive.darkest_in_cells(ink, invert=True)[::scale, ::scale] < 255  # the cells with any ink
    depth = page.cells.depth
    is_among_ink = depth < dilated(depth, AMONG_INK_CELLS) // 2
    is_dirt = (votes < DIRT_VOTES) | (is_among_ink & (votes < DOUBTFUL_VOTES))
    dirt = np.count_nonzero(is_dirt & found) / (np.count_nonzero(found) or 1)
    penalty = np.int8(round(VOTES_PER_LOGIT * np.interp(dirt, *PENALTY_RAMP)))
    needed = np.interp(dirt, *NEEDED_RAMP) * (scale * page.stroke) ** 2
    if penalty > MAX_SHARP_PENALTY:
        counted = votes - np.where(_is_soft(page), penalty, MAX_SHARP_PENALTY)
    else:
        counted = votes - penalty
    kept = found & (counted > 0)
    counted[page.cells.solid] = np.iinfo(np.int8).max  # solids get the highest vote
    shapes = Shapes(ink)
    shapes.erase(shapes.totals(counted, CELL_PIXELS * scale) < round(VOTES_PER_LOGIT * needed), ink)
    inked, unsure = (int(np.count_nonzero(cells)) for cells in (kept, kept & (votes < SURE_VOTES)))
    return Uncertainty(inked, unsure, found & (votes > 0))


def _is_soft(page: Measured) -> np.ndarray:
    blurred = _adaptive.darkest_in_cells(_adaptive.smoothed(page.smooth, _adaptive.BLUR_STEPS[1]))
    return cv2.subtract(page.cells.paper, eroded(blurred, 3)) > SOFT_FRACTION * page.cells.depth


def _thin_lines(
    levels: np.ndarray, page: Measured, prediction: Prediction, across: int, down: int
) -> np.ndarray:
    """Apply the thin-line rule in the marked cells, with densities counted from the local paper."""
    (height, width), side = levels.shape, CELL_PIXELS * page.scale
    thresholds = (prediction.settings[..., LEVEL] // _adaptive.LEVEL_STEPS).clip(0, 255).astype(np.uint8)
    coarse = ~page.cells.paper, thresholds * page.cells.marked
    lift, thresholds = (values.repeat(side, 0).repeat(side, 1)[:height, :width] for values in coarse)
    return apply_threshold(cv2.add(levels, lift), cv2.add(thresholds, lift), across, down) & (thresholds > 0)
