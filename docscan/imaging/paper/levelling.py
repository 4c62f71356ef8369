"""Dividing a page by its paper's colour, which evens out light and yellowing."""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.regions import PICTURE, TEXT, at_shape
from docscan.imaging.measure.background import paper_level_of
from docscan.imaging.measure.paper import DARKEST_PAPER, Paper, is_too_coloured
from docscan.imaging.paper import _levelling

WHITE_PERCENTILE = 98
DARKEST_MAP_WHITE, DARKEST_PICTURE_WHITE = 170, 225  # levels: a picture need not have any white in it


def level(pixels: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """The page as it would be on white paper in even light. `paper` may be of any coarseness."""
    height, width = pixels.shape[:2]
    gains = cv2.resize(255 / np.maximum(paper, DARKEST_PAPER).astype(np.float32), (width, len(paper)))
    rows, levelled = np.ascontiguousarray(pixels).reshape(height, -1), np.empty(pixels.shape, np.uint8)
    _levelling.scale(rows, gains.reshape(len(paper), -1), levelled.reshape(height, -1))
    return levelled


def on_white_paper(pixels: np.ndarray, paper: Paper, regions: np.ndarray) -> np.ndarray:
    """The page with its paper levelled to white, under pictures too, so that the curves suit any paper."""
    white = (
        paper.field.colour if paper.field and TEXT in regions else _own_white(paper.grid.background, regions)
    )
    return pixels if white is None else level(pixels, white if pixels.ndim == 3 else luminance(white))


def _own_white(background: np.ndarray, regions: np.ndarray) -> np.ndarray | None:
    """The white of a picture or a map that fills the page, if it has any."""
    levels = luminance(background)
    white, has_picture = (
        paper_level_of(levels, 1, WHITE_PERCENTILE),
        PICTURE in at_shape(regions, levels.shape),
    )
    colour = background[levels >= white].mean(axis=0)
    if white < (DARKEST_PICTURE_WHITE if has_picture else DARKEST_MAP_WHITE) or is_too_coloured(colour):
        return None
    return np.full((1, 1, *background.shape[2:]), colour.round(), np.uint8)
