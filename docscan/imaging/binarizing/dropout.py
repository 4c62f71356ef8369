"""Colour dropout: removes inks by their hue, as for a form whose rules are printed in red or green.

The page is white-balanced against its paper. A pixel near a chosen hue is then lightened in proportion to its
chroma, so that the ink becomes paper and black writing that crosses it stays.
"""

from collections.abc import Iterable

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance

HUE_DEGREES = {"red": 0, "orange": 30, "yellow": 55, "green": 130, "cyan": 185, "blue": 225, "magenta": 310}
HUE_TOLERANCE_DEGREES = 40
CHROMA_NOISE_LEVELS = 6  # less chroma than this lightens nothing
CHROMA_GAIN = 3.0  # lifts even a dark green to the paper, while black ink written over it stays dark


def drop_out(pixels: np.ndarray, paper: np.ndarray, names: Iterable[str]) -> np.ndarray:
    """Return the RGB `pixels` as grey, with inks of the named hues as pale as the paper.

    `paper` is the paper's colour, as an RGB image of any size that spans the page.
    """
    paper = np.maximum(cv2.resize(paper, pixels.shape[1::-1]), 1)
    balanced = cv2.divide(pixels, paper, scale=255)  # else tinted paper would lend its hue to every ink
    hue, saturation, value = cv2.split(cv2.cvtColor(balanced, cv2.COLOR_RGB2HSV_FULL))
    degrees = np.arange(256) * 360 / 256
    distances = [abs((degrees - HUE_DEGREES[name] + 180) % 360 - 180) for name in names]
    near = np.any(np.less_equal(distances, HUE_TOLERANCE_DEGREES), axis=0)
    chroma = cv2.multiply(saturation, value, scale=1 / 255)
    lifted = cv2.addWeighted(value, 1, chroma, CHROMA_GAIN, -CHROMA_GAIN * CHROMA_NOISE_LEVELS)
    lifted = cv2.multiply(lifted, cv2.LUT(hue, near.astype(np.uint8)))
    return np.maximum(luminance(pixels), cv2.multiply(lifted, luminance(paper), scale=1 / 255))
