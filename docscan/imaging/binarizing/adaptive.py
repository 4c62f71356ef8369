"""The default binarization: a local threshold between paper and ink, predicted by a small network.

1. cells.py measures the paper's level, and the depth of the darkest mark, in each cell of 4 x 4 pixels.
2. context.py measures what lies around each cell, and how much show-through the page has.
3. For each cell that is not bare paper, threshold_network.py predicts a threshold, the gains of an unsharp
   mask at three scales, and a vote: the logit that what falls below the threshold there is ink.
4. Thresholds and gains are interpolated bilinearly, and the page is thresholded at full resolution.
5. shape_network.py keeps or erases each connected component whole, by its votes and by those around it.

The networks draw nothing. Every edge in the result is a contour of the sharpened or smoothed scan, so one
letter cannot be put for another. A pale stamp may be erased with the show-through around it. Only luminance
is used.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing import _adaptive
from docscan.imaging.binarizing.cells import CELL_PIXELS, Measured, measured
from docscan.imaging.binarizing.shape_network import SOLID, describe, verdicts
from docscan.imaging.binarizing.thin_lines import NEVER, apply_threshold
from docscan.imaging.binarizing.threshold_network import LEVEL, Prediction, predict

LOGIT_PER_WEIGHT = 0.55  # added to the network's logits for each step of `weight`
LEAST_WEIGHT = 500  # that of some 40 letters, so that a few words cannot make a page doubtful


class Uncertainty(NamedTuple):
    unsure_percent: float  # how much of the ink may be too spoilt to be read
    shapes: Shapes  # all that was thresholded
    logits: np.ndarray  # of ink, for each of those


def adaptive_ink(levels: np.ndarray, dpi: float, weight: float = 0) -> np.ndarray:
    """Return the grey page as a bilevel one. A higher `weight`, from -5 to 5, gives more ink."""
    return binarize_adaptively(levels, measured(levels, dpi), weight)[0]


def binarize_adaptively(
    levels: np.ndarray, page: Measured, weight: float = 0, across: int = NEVER, down: int = NEVER
) -> tuple[np.ndarray, Uncertainty]:
    """Return the bilevel page and its uncertainty. `page` is `measured(levels, dpi)`.

    `across` and `down` are the limits of the thin-line rule, as in thin_lines.py.
    """
    ink, prediction = thresholded(levels, page, weight)
    if (across, down) != (NEVER, NEVER):
        ink |= _thin_lines(levels, page, prediction, across, down)
    return ink, drop_shapes(ink, page, prediction)


def thresholded(levels: np.ndarray, page: Measured, weight: float = 0) -> tuple[np.ndarray, Prediction]:
    levels = np.ascontiguousarray(levels)
    prediction = predict(page.levels, page.cells, LOGIT_PER_WEIGHT * weight)
    marked = page.cells.marked.view(np.uint8)
    thresholds = _adaptive.thresholds(page.levels, page.smooth, prediction.settings, marked)
    if page.scale == 1:
        return np.less(levels, thresholds, out=thresholds.view(bool)), prediction
    return _adaptive.threshold_finer(levels, thresholds, page.scale), prediction


def drop_shapes(ink: np.ndarray, page: Measured, prediction: Prediction) -> Uncertainty:
    """Erase from `ink`, in place, the connected components that are more likely not ink."""
    if not len(shapes := Shapes(ink)):
        return Uncertainty(0, shapes, np.zeros(0))
    described = describe(shapes, page, prediction)
    logits, spoilt = verdicts(described).T
    logits[described.figures[:, SOLID] > 0.5] = np.inf  # solids.py has judged those
    shapes.erase(logits < 0, ink)
    weights = described.weights * (logits >= 0)
    unsure = weights @ (1 + np.tanh(spoilt / 2)) / 2 / max(weights.sum(), LEAST_WEIGHT)
    return Uncertainty(round(100 * float(unsure), 1), shapes, logits)


def _thin_lines(
    levels: np.ndarray, page: Measured, prediction: Prediction, across: int, down: int
) -> np.ndarray:
    """Apply the thin-line rule in the marked cells, with densities counted from the local paper."""
    (height, width), side = levels.shape, CELL_PIXELS * page.scale
    thresholds = (prediction.settings[..., LEVEL] // _adaptive.LEVEL_STEPS).clip(0, 255).astype(np.uint8)
    coarse = ~page.cells.paper, thresholds * page.cells.marked
    lift, thresholds = (values.repeat(side, 0).repeat(side, 1)[:height, :width] for values in coarse)
    return apply_threshold(cv2.add(levels, lift), cv2.add(thresholds, lift), across, down) & (thresholds > 0)
