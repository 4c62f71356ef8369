"""Divides a fitted ghost out of a grey or colour page.

What is then left within the fit's error is shrunk to the paper, by the non-negative garrote. No pixel becomes
darker, nor paler than its paper. Each moves straight towards the paper's colour, whatever the ghost's hue.
"""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.cores import in_bands
from docscan.imaging.basics.reduction import filled_in, resample
from docscan.imaging.showthrough import _ghost
from docscan.imaging.showthrough.ghost import Ghost, fit_ghost
from docscan.imaging.showthrough.registration import Registration
from docscan.imaging.showthrough.side import Side

WORKING_PIXELS = 2200  # the most along a longer side, for the fit
SHRUNK_ERRORS = 2.0  # a residual of fewer deviations is taken for ghost
BARE_DARKNESS = 0.04  # a pixel this near to the paper gives its hue
HUE_CELLS = 5  # the window in which that is averaged


def without_ghost(
    pixels: np.ndarray, back: np.ndarray, registration: Registration
) -> tuple[np.ndarray, float]:
    """Return the page without the ghost of the grey `back`, and that ghost's strength."""
    grey = luminance(pixels := np.ascontiguousarray(pixels))
    front, other = (Side(each, min(1, WORKING_PIXELS / max(each.shape))) for each in (grey, back))
    if not (ghost := fit_ghost(front, other, registration)):
        return pixels, 0.0
    size = grey.shape[1], grey.shape[0]
    paper = cv2.resize(_paper(pixels, front, ghost), size)
    darkness, result = resample(ghost.darkness, *size), np.empty_like(pixels)

    def fill(band: slice) -> None:
        own, bare, out = (each[band].reshape(len(grey[band]), -1) for each in (pixels, paper, result))
        error = SHRUNK_ERRORS * ghost.error
        _ghost.remove(own, bare, grey[band], luminance(paper[band]), darkness[band], error, out)

    in_bands(fill, *grey.shape)
    return result, ghost.strength


def _paper(pixels: np.ndarray, front: Side, ghost: Ghost) -> np.ndarray:
    """Return a coarse image of the bare paper, with the page's channels."""
    size = front.paper.shape[1], front.paper.shape[0]
    level = front.paper * (1 - (bare := cv2.resize(ghost.paper, size)))
    if pixels.ndim == 3:
        # The hue varies so little that one pixel of each cell is sample enough.
        colours, darkness = (
            cv2.resize(each, size, interpolation=cv2.INTER_NEAREST) for each in (pixels, front.darkness)
        )
        is_bare = cv2.absdiff(darkness, bare) < BARE_DARKNESS
        sums = cv2.boxFilter(cv2.copyTo(colours, is_bare.view(np.uint8)), cv2.CV_32F, (HUE_CELLS,) * 2)
        level = cv2.merge([level] * 3) * filled_in(sums, luminance(sums) + np.float32(1e-3))
    return cv2.convertScaleAbs(level)
