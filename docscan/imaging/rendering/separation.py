"""Colour separation from RGB to CMYK, by masking equations with under-colour removal.

Levels become densities, a matrix corrects for impure inks, black replaces part of the grey component, and the
densities become ink coverage. The conversion is generic: it uses no printer's profile and ignores dot gain.
"""

import cv2
import numpy as np

FLARE_LEVELS = 24  # keeps the density of black finite
FULL_DENSITY = np.log(1 + 255 / FLARE_LEVELS)
# Each ink also absorbs some of the others' light. Rows add up to 1, so that grey takes equal C, M and Y.
CORRECTION = np.array([[1.12, -0.1, -0.02], [-0.14, 1.18, -0.04], [-0.02, -0.2, 1.22]])
# Chroma is the highest channel minus the lowest, in levels.
NEUTRAL_CHROMA = 20  # up to this, a pixel is grey
COLOURED_CHROMA = 44  # from this, it is coloured
FRINGE_PIXELS = 5  # the width of the blur that cancels colour fringes


def separate(rgb: np.ndarray, black: float, removal: float) -> np.ndarray:
    """Convert an RGB image to CMYK. `black` and `removal` are fractions from 0 to 1.

    In densities, K = black * min(C, M, Y), and each of C, M and Y loses removal * K.
    """
    steps = np.arange(256)
    to_density = 255 * np.log((255 + FLARE_LEVELS) / (steps + FLARE_LEVELS)) / FULL_DENSITY
    to_coverage = (255 + FLARE_LEVELS) * (1 - np.exp(-steps / 255 * FULL_DENSITY))
    colours = cv2.split(cv2.transform(cv2.LUT(rgb, to_density.round().astype(np.uint8)), CORRECTION))
    key = cv2.convertScaleAbs(np.minimum(np.minimum(colours[0], colours[1]), colours[2]), alpha=black)
    inks = [cv2.addWeighted(colour, 1, key, -removal, 0) for colour in colours]
    return cv2.LUT(cv2.merge([*inks, key]), to_coverage.round().astype(np.uint8))


def colourfulness(rgb: np.ndarray) -> np.ndarray:
    """Return a uint8 plane: 0 where an RGB pixel is grey or black, rising to 255 where it is coloured."""
    # A scanner's fringes have opposite hues on the two sides of a stroke, and cancel in a blur.
    blurred = cv2.blur(rgb, (FRINGE_PIXELS,) * 2)
    chroma = cv2.min(_chroma(rgb), cv2.convertScaleAbs(_chroma(blurred), alpha=1.5))
    ramp = np.interp(np.arange(256), (NEUTRAL_CHROMA, COLOURED_CHROMA), (0, 255))
    return cv2.LUT(chroma, ramp.astype(np.uint8))


def _chroma(rgb: np.ndarray) -> np.ndarray:
    red, green, blue = cv2.split(rgb)
    return cv2.max(cv2.max(red, green), blue) - cv2.min(cv2.min(red, green), blue)
