"""The input planes and the output classes of the segmentation network. Training and inference share them."""

from enum import IntEnum
from pathlib import Path

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.measure.background import background_of

MODEL = Path(__file__).with_name("segmentation.onnx")
# Every page is turned to portrait and stretched to this size, so the network's input has one shape.
WIDTH = 448  # pixels
HEIGHT = 640  # pixels
CELL_PIXELS = 4  # thumbnail pixels to a cell of the output, which is about 2 mm of an A4 page
PLANES = 6
PLANE_CENTRES = np.array([160, 128, 128, 48, 32, 128], np.float32)  # levels
PLANE_SCALE = 64  # levels
STROKE_PIXELS = 7  # the window of the closing that removes strokes
SHADING_PIXELS = 11  # at half size: the window whose mean the plane of shading is relative to
CHROMA_GAIN = 2
SQUARE_ROOTS = np.sqrt(np.arange(256) * 255).round().astype(np.uint8)  # a tone curve that boosts faint pencil
SIGNED_ROOTS = np.r_[128 - SQUARE_ROOTS[:0:-2] // 2, 128 + SQUARE_ROOTS[::2] // 2].astype(
    np.uint8
)  # about 128


class Part(IntEnum):
    OUTSIDE = 0
    """The surround: the lid, a table, a book's cover and fore-edge, or a strip of the facing page."""
    PAPER = 1
    """Bare paper, with its stains, shadows, show-through and ruling."""
    TEXT = 2
    """Print, handwriting, tables, line drawings, ornaments, stamps and bar codes."""
    TINT = 3
    """A flat tint or solid, with or without lettering on it."""
    MAP = 4
    """Maps, plans and charts."""
    PICTURE = 5
    """Photographs, paintings and shaded engravings."""


GUTTER = len(Part)  # the output after the parts: a ridge along the fold of a spread, as a logit
OUTPUTS = GUTTER + 1
GUTTER_SIGMA_CELLS = 1.25  # of that ridge
GUTTER_CELLS = 4.5  # the sum across it, since it has a flat top


def planes_of(thumbnail: np.ndarray) -> np.ndarray:
    """Return a uint8 image of six channels, at half the RGB thumbnail's size.

    They are Y, Cr, Cb, stroke contrast, detail, and shading, which shows a pale sheet's edge on a pale table.
    """
    grey = luminance(thumbnail)
    background = background_of(grey, STROKE_PIXELS)
    strokes = cv2.divide(cv2.subtract(background, grey), cv2.max(background, 64), scale=255)
    detail = cv2.absdiff(grey, cv2.blur(grey, (3, 3)))
    colours, strokes, detail = (
        cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        for plane in (thumbnail, cv2.LUT(strokes, SQUARE_ROOTS), cv2.LUT(detail, SQUARE_ROOTS))
    )
    lightness, *chromas = cv2.split(cv2.cvtColor(colours, cv2.COLOR_RGB2YCrCb))
    chromas = [cv2.addWeighted(chroma, CHROMA_GAIN, chroma, 0, 128 * (1 - CHROMA_GAIN)) for chroma in chromas]
    paper = cv2.resize(background, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    shading = cv2.addWeighted(paper, 1, cv2.blur(paper, (SHADING_PIXELS,) * 2), -1, 128)
    return cv2.merge([lightness, *chromas, strokes, detail, cv2.LUT(shading, SIGNED_ROOTS)])


def network_input(planes: np.ndarray) -> np.ndarray:
    """Centre and scale a batch of results of `planes_of`, as float32 of images x planes x rows x columns."""
    # Whole rows at a time are many times as quick as six values at a time.
    rows = planes.reshape(-1, WIDTH // 2 * PLANES) - np.tile(PLANE_CENTRES, WIDTH // 2)
    rows *= 1 / PLANE_SCALE
    return rows.reshape(planes.shape).transpose(0, 3, 1, 2)


def in_cells(output: np.ndarray) -> np.ndarray:
    """Return OUTPUTS x rows x columns of cells. The network gives each square of four cells as channels."""
    _, rows, columns = output.shape
    return (
        output.reshape(OUTPUTS, 2, 2, rows, columns).transpose(0, 3, 1, 4, 2).reshape(OUTPUTS, 2 * rows, -1)
    )
