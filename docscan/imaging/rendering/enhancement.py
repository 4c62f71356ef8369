"""Unsharp masking followed by a piecewise linear tone curve, both chosen by the class of region.

Text gets strong sharpening and a steep curve. Maps get less sharpening, and are darkened so that pale tints
print. Pictures get little sharpening and keep their tones.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.regions import MAP, PICTURE, TEXT
from docscan.imaging.rendering.blending import by_region

SIGMA_MM = 0.13  # the standard deviation of the unsharp mask's Gaussian
LEAST_SIGMA_PIXELS = 0.8


class Look(NamedTuple):
    sharpening: float  # how much of a pixel's difference from its surroundings is added to it
    curve: dict[int, int]  # levels and what they become, joined by straight lines


# Every curve ends in a stretch of white, which removes the paper's noise.
LOOKS = {
    TEXT: Look(1.2, {60: 0, 228: 255}),
    MAP: Look(0.8, {35: 0, 128: 115, 222: 212, 240: 255}),
    PICTURE: Look(0.35, {6: 0, 128: 128, 224: 224, 240: 255}),
}


def enhance(
    pixels: np.ndarray, dpi: tuple[float, float], regions: np.ndarray, sharpen: float = 1, contrast: float = 1
) -> np.ndarray:
    """Return a grey or RGB page with each region given its `Look`.

    `sharpen` scales the sharpening and `contrast` the curve's effect: 0 is none, and 1 is as in LOOKS.
    """
    across, down = (max(LEAST_SIGMA_PIXELS, SIGMA_MM * dots / MM_PER_INCH) for dots in dpi)
    window = (2 * round(2 * across) + 1, 2 * round(2 * down) + 1)
    blurred = cv2.GaussianBlur(pixels, window, sigmaX=across, sigmaY=down)

    def render(region: int) -> np.ndarray:
        look, levels = LOOKS[region], np.arange(256)
        amount = sharpen * look.sharpening
        curve = levels + contrast * (np.interp(levels, list(look.curve), list(look.curve.values())) - levels)
        sharp = cv2.addWeighted(pixels, 1 + amount, blurred, -amount, 0)
        return cv2.LUT(sharp, curve.round().clip(0, 255).astype(np.uint8))

    return by_region(regions, render)
