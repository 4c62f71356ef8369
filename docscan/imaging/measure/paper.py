"""Measures a page's paper, or decides by rules that the page is all picture.

`paper_field` finds a smooth, bright area on almost any page. It is rejected as paper if it is very dark or
strongly coloured. Unless it fills most of the page, or `classify` found few pictures, it is also rejected if
little of it is free of marks, or if it bears no text and lies beside a large picture, as a sky does.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import eroded
from docscan.imaging.basics.regions import TEXT, at_shape
from docscan.imaging.measure.grid import Grid, coarse_grid
from docscan.imaging.measure.paper_field import PaperField, paper_field

PLAIN_PAPER_FRACTION = 0.7  # of the page: this much bare paper needs no further test
OPEN_PAPER_FRACTION = 0.1  # of the page must be paper with no mark or edge near, as in margins
STRONGEST_PAPER_COLOUR = 0.62  # saturation
DARKEST_PAPER = 45  # level
WHITE_PAPER = 200  # level
PICTURE_FRACTION = 0.25  # of the page: if this much is covered, the rest may be a sky or a wall
WRITTEN_FRACTION = 0.04  # of the paper's cells: text in this many shows that it is paper

# Levels, as they would be on white paper.
BLACK_TEXT = 150  # a darker cell holds text; averaging makes thin strokes paler than their ink
UNMARKED = 235  # a brighter cell holds no mark
TINT_VARIATION = 8  # the largest standard deviation of a flat tint


class Paper(NamedTuple):
    grid: Grid
    field: PaperField | None  # None for a page that is all picture


def measure_paper(pixels: np.ndarray, regions: np.ndarray | None = None) -> Paper:
    """Measure a grey or RGB page that `sampled` has reduced. Maps and pictures are never paper."""
    grid = coarse_grid(pixels)
    pictures = None if regions is None else at_shape(regions, grid.darkest.shape) != TEXT
    field = paper_field(grid.background, pictures)
    return Paper(grid, None if field is None or is_picture(grid, field, pictures) else field)


def is_picture(grid: Grid, field: PaperField, pictures: np.ndarray | None) -> bool:
    """Whether what was taken for paper is more likely a smooth part of a picture that fills the page.

    Unless `pictures` are known, any panel may be one, even the scan's surround.
    """
    colour = np.array(cv2.mean(grid.background, field.bare.view(np.uint8))[: grid.background[0, 0].size])
    if colour.max() < DARKEST_PAPER or is_too_coloured(colour):
        return True
    covered = field.covered if pictures is None else pictures
    has_few_pictures = covered.mean() < PICTURE_FRACTION
    if (has_few_pictures and pictures is not None) or field.bare.mean() >= PLAIN_PAPER_FRACTION:
        return False
    background = luminance(grid.background)
    marks = np.rint(grid.darkest * (255 / np.maximum(background, DARKEST_PAPER)))[eroded(field.bare, 3)]
    if np.count_nonzero(marks > UNMARKED) < OPEN_PAPER_FRACTION * background.size:
        return True
    if has_few_pictures or np.mean(marks < BLACK_TEXT) >= WRITTEN_FRACTION:
        return False
    sides = covered[0], covered[-1], covered[:, 0], covered[:, -1]
    bleeds = sum(side.mean() > 0.5 for side in sides) > 1
    is_varied = background[covered].std() > 2 * TINT_VARIATION
    return bool(is_varied and (bleeds or colour.max() < WHITE_PAPER))


def is_too_coloured(colour: np.ndarray) -> bool:
    """True if a colour, one level per channel, is too saturated to be paper."""
    return bool(colour.min() < (1 - STRONGEST_PAPER_COLOUR) * colour.max())
