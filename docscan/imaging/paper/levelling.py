"""Dividing a page by its paper's colour, which evens out light and yellowing."""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.histogram import histogram, percentile
from docscan.imaging.basics.morphology import square
from docscan.imaging.basics.regions import PICTURE, TEXT
from docscan.imaging.paper import _levelling
from docscan.imaging.paper.grid import Grid, coarse_grid
from docscan.imaging.paper.paper_field import PaperField, paper_field

# What passes for paper.
PLAIN_PAPER_SHARE = 0.7  # of the page: so much paper needs no further proof
OPEN_PAPER_SHARE = 0.1  # of the page: margins and gaps, with no mark and no edge near
STRONGEST_PAPER_COLOUR = 0.62  # saturation
DARKEST_PAPER = 45  # level
WHITE_PAPER = 200  # level
PICTURE_SHARE = 0.25  # of the page: from here on, what is left may be a sky or a wall
WRITTEN_SHARE = 0.04  # of the paper's cells
WHITE_PERCENTILE = 98
DARKEST_MAP_WHITE, DARKEST_PICTURE_WHITE = 170, 225  # levels: a picture need not have any white in it

# Levels on the levelled page.
BLACK_TEXT = 150  # averaging makes thin strokes paler than their ink
UNMARKED = 235
TINT_VARIATION = 8


def is_picture(grid: Grid, field: PaperField) -> bool:
    """Whether what was taken for paper is more likely a smooth part of a picture that fills the page."""
    colour = np.atleast_1d(grid.ground[field.bare].mean(axis=0))
    if colour.max() < DARKEST_PAPER or _is_too_coloured(colour):
        return True
    if field.bare.mean() >= PLAIN_PAPER_SHARE:
        return False
    ground = luminance(grid.ground)
    marks = level(grid.darkest, ground)[cv2.erode(field.bare.view(np.uint8), square(3)).view(bool)]
    if np.count_nonzero(marks > UNMARKED) < OPEN_PAPER_SHARE * ground.size:
        return True
    if field.covered.mean() < PICTURE_SHARE or np.mean(marks < BLACK_TEXT) >= WRITTEN_SHARE:
        return False
    sides = field.covered[0], field.covered[-1], field.covered[:, 0], field.covered[:, -1]
    bleeds = sum(side.mean() > 0.5 for side in sides) > 1
    return bool(ground[field.covered].std() > 2 * TINT_VARIATION and (bleeds or colour.max() < WHITE_PAPER))


def level(pixels: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """The page as it would be on white paper in even light. `paper` may be of any coarseness."""
    height, width = pixels.shape[:2]
    gains = cv2.resize(255 / np.maximum(paper, DARKEST_PAPER).astype(np.float32), (width, len(paper)))
    rows, levelled = np.ascontiguousarray(pixels).reshape(height, -1), np.empty(pixels.shape, np.uint8)
    _levelling.scale(rows, gains.reshape(len(paper), -1), levelled.reshape(height, -1))
    return levelled


def on_white_paper(pixels: np.ndarray, dpi: tuple[float, float], regions: np.ndarray) -> np.ndarray:
    """The page with its paper levelled to white, under pictures too, so that the curves suit any paper."""
    grid = coarse_grid(pixels, dpi)
    cells = cv2.resize(regions, grid.ground.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    field = paper_field(grid.ground, cells != TEXT) if (cells == TEXT).any() else None
    if field is not None and not is_picture(grid, field):
        return level(pixels, field.colour)
    ground = luminance(grid.ground)
    white = percentile(histogram(ground), WHITE_PERCENTILE)
    if white < (DARKEST_PICTURE_WHITE if (cells == PICTURE).any() else DARKEST_MAP_WHITE):
        return pixels
    colour = grid.ground[ground >= white].mean(axis=0)
    if _is_too_coloured(colour):
        return pixels
    return level(pixels, np.full((1, 1, *pixels.shape[2:]), colour.round(), np.uint8))


def _is_too_coloured(colour: np.ndarray) -> bool:
    return bool(colour.min() < (1 - STRONGEST_PAPER_COLOUR) * colour.max())
