"""Edge enhancement and the density curve of each class of region."""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.regions import MAP, PICTURE, TEXT
from docscan.imaging.rendering.blending import by_region

EDGE_MM, LEAST_EDGE_PIXELS = 0.13, 0.8  # the deviation of the unsharp mask


class Look(NamedTuple):
    sharpening: float
    """How much of a pixel's difference from its surroundings is added to it."""
    curve: dict[int, int]
    """Levels and what they become, joined by straight lines."""


# Every curve ends in a stretch of white, which takes in the paper's grain.
LOOKS = {
    TEXT: Look(1.2, {60: 0, 228: 255}),
    MAP: Look(0.8, {35: 0, 128: 115, 222: 212, 240: 255}),
    PICTURE: Look(0.35, {6: 0, 128: 128, 224: 224, 240: 255}),
}


def enhance(
    pixels: np.ndarray, dpi: tuple[float, float], regions: np.ndarray, sharpen: float = 1, contrast: float = 1
) -> np.ndarray:
    """Give each region its look. `sharpen` and `contrast` scale the two halves of that."""
    across, down = (max(LEAST_EDGE_PIXELS, EDGE_MM * dots / MM_PER_INCH) for dots in dpi)
    window = (2 * round(2 * across) + 1, 2 * round(2 * down) + 1)
    blurred = cv2.GaussianBlur(pixels, window, sigmaX=across, sigmaY=down)

    def render(region: int) -> np.ndarray:
        look, levels = LOOKS[region], np.arange(256)
        amount = sharpen * look.sharpening
        curve = levels + contrast * (np.interp(levels, list(look.curve), list(look.curve.values())) - levels)
        sharp = cv2.addWeighted(pixels, 1 + amount, blurred, -amount, 0)
        return cv2.LUT(sharp, curve.round().clip(0, 255).astype(np.uint8))

    return by_region(regions, render)
