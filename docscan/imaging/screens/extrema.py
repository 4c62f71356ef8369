"""Descreening by extremum intervals, which needs no screen frequency."""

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
    """Flatten each stretch of a row that lies between two extrema and is about as long as the one before.

    `longest` is half a period and, like `tolerance`, in pixels. All channels share the intervals of the
    luminance, so that edges gain no coloured fringes.
    """
    result = np.array(pixels, order="C")
    half_periods = every if marks == "all" else 2 * every
    average_intervals(
        np.ascontiguousarray(luminance(pixels)),
        result.reshape(*result.shape[:2], -1),
        min(longest * half_periods, result.shape[1]),
        tolerance,
        maxima=marks != "minima",
        minima=marks != "maxima",
        every=every,
    )
    return result


def remove_by_extrema(
    pixels: np.ndarray, dots: Detectors, longest: float, tolerance: float, marks: Marks, every: int
) -> np.ndarray:
    """The same, but only where the detectors find a screen and no line work."""
    # Extrema fall on whole pixels, so even a perfect screen's intervals differ by one.
    smooth = average_periodic(
        pixels, round(longest), max(1, round(tolerance)) if tolerance else 0, marks, every
    )
    cv2.copyTo(pixels, 1 - dots.bare_screen(), smooth)
    return smooth
