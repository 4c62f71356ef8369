"""Descreening by averaging between extrema, which needs no screen frequency. Each row is done by itself:

1. Find the maxima and minima of its luminance, smoothed with weights 1/4, 1/2, 1/4.
2. Divide the row into intervals at the extrema that `marks` and `every` choose.
3. An interval is part of a screen if it is short, and within `tolerance` of the length of the one before.
4. Replace each such interval by its mean, in every channel. Irregular intervals stay as they are.

Screens at 45 degrees are removed best. One that lies along the rows leaves horizontal stripes, and a colour
rosette is only weakened. Marking all extrema keeps more detail, and more of the screen.
"""

from typing import Literal

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.screens._extrema import average_intervals
from docscan.imaging.screens.detectors import Detectors

Marks = Literal["all", "maxima", "minima"]


def average_periodic(
    pixels: np.ndarray, longest: int, tolerance: int, marks: Marks = "all", every: int = 1
) -> np.ndarray:
    """A copy of a grey or RGB page with its periodic intervals averaged. Lengths are in pixels.

    `longest` limits half a period. The limit doubles if only maxima or minima are marks, and is multiplied
    by `every`. All channels share the intervals of the luminance, so that edges gain no coloured fringes.
    """
    result = np.array(pixels, order="C")
    half_periods = every if marks == "all" else 2 * every
    grey, channels = np.ascontiguousarray(luminance(pixels)), result.reshape(*result.shape[:2], -1)
    limit = min(longest * half_periods, result.shape[1])
    maxima, minima = marks != "minima", marks != "maxima"
    average_intervals(grey, channels, limit, tolerance, maxima=maxima, minima=minima, every=every)
    return result


def remove_by_extrema(
    pixels: np.ndarray, dots: Detectors, longest: float, tolerance: float, marks: Marks, every: int
) -> np.ndarray:
    """Apply `average_periodic` only where the detectors find a screen and no line work."""
    # Extrema fall on whole pixels, so even a perfect screen's intervals differ by one.
    slack = max(1, round(tolerance)) if tolerance else 0
    smooth = average_periodic(pixels, round(longest), slack, marks, every)
    cv2.copyTo(pixels, 1 - dots.bare_screen(), smooth)  # or text, being periodic too, would be blurred
    return smooth
