"""Conversions between bilevel, grey, RGB and CMYK pixels, and between 8 and 16 bits."""

import cv2
import numpy as np

DEEP_LEVELS = 257  # 16-bit levels per 8-bit level: 65535 / 255


def luminance(pixels: np.ndarray) -> np.ndarray:
    """Return bilevel, grey, RGB or CMYK pixels as a grey image. Grey pixels are not copied."""
    if pixels.dtype == bool:
        return pixels.view(np.uint8) - np.uint8(1)  # ink gives 0, and paper wraps round to 255
    if pixels.shape[2:] == (4,):
        return cv2.multiply(luminance(~pixels[..., :3]), ~pixels[..., 3], scale=1 / 255)
    return pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)


def white_of(levels: np.ndarray) -> int:
    """Return the level of white: 255 for a uint8 array, and 65535 for a uint16 one."""
    return int(np.iinfo(levels.dtype).max)


def in_8_bits(levels: np.ndarray) -> np.ndarray:
    """Round a uint16 image to uint8. Any other image is returned as it is."""
    if levels.dtype != np.uint16:
        return levels
    return cv2.convertScaleAbs(levels.reshape(len(levels), -1), alpha=1 / DEEP_LEVELS).reshape(levels.shape)


def in_16_bits(colour: tuple[int, ...]) -> tuple[int, ...]:
    """Convert a colour from 8 to 16 bits per channel."""
    return tuple(DEEP_LEVELS * level for level in colour)


def filled(pixels: np.ndarray, mask: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Return a copy of the pixels that shows `paper` where the mask is True, or white if they are bilevel.

    `paper` is a uint8 image of any size, with the same channels, that spans the page.
    """
    if pixels.dtype == bool:
        return np.asarray(pixels & ~mask)
    paper = paper * np.uint16(DEEP_LEVELS) if pixels.dtype == np.uint16 else paper
    return cv2.copyTo(cv2.resize(paper, pixels.shape[1::-1]), mask.view(np.uint8), pixels.copy())
