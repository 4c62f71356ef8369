"""Flat-field correction (levelling): dividing a page by its paper's colour evens out light and yellowing.

A picture is corrected for the light and for yellowing, but not for a tint that is printed around it; `cast`
tells the two apart. A panel is a tint, solid or picture, as marked in `PaperField.covered`.
"""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.histogram import percentile_of
from docscan.imaging.basics.morphology import dilated, eroded, opened
from docscan.imaging.basics.regions import PICTURE, TEXT, at_shape
from docscan.imaging.measure.background import paper_level_of
from docscan.imaging.measure.grid import Grid
from docscan.imaging.measure.paper import DARKEST_PAPER, Paper, is_too_coloured
from docscan.imaging.measure.paper_field import PaperField
from docscan.imaging.paper import _levelling
from docscan.imaging.paper.cast import lies_over

WHITE_PERCENTILE = 98  # of the background: the white of a page that has no paper
DARKEST_MAP_WHITE = 170  # level; a map whose white is darker is not levelled
DARKEST_PICTURE_WHITE = 225  # level; higher, because a picture need not have any white in it
LIT_PERCENTILE = 90  # of the bare paper: the light that counts as full
EDGE_CELLS = 7  # the window that holds a panel's true edge
PAPER_LEVELS = 10  # how far bare paper may stray from 128 when it is levelled at half brightness


def level(pixels: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Return pixels * 255 / paper, clipped to uint8: the page as it would be on white paper in even light.

    `paper` is a coarse image with the page's channels, and is interpolated bilinearly.
    """
    height, width = pixels.shape[:2]
    gains = cv2.resize(255 / np.maximum(paper, DARKEST_PAPER).astype(np.float32), (width, len(paper)))
    rows, levelled = np.ascontiguousarray(pixels).reshape(height, -1), np.empty(pixels.shape, np.uint8)
    _levelling.scale(rows, gains.reshape(len(paper), -1), levelled.reshape(height, -1))
    return levelled


def on_white_paper(pixels: np.ndarray, paper: Paper, regions: np.ndarray) -> np.ndarray:
    """Level a grey or RGB page, pictures included, so that the tone curves suit any paper.

    A page with no paper or no text is divided by its own white, if it has one.
    """
    field = paper.field if TEXT in regions else None
    white = field.colour if field else _own_white(paper.grid.background, regions)
    if white is None:
        return pixels
    levelled = level(pixels, white if pixels.ndim == 3 else luminance(white))
    if field:
        restore_pictures(levelled, pixels, paper.grid, field, regions)
    return levelled


def restore_pictures(
    levelled: np.ndarray, pixels: np.ndarray, grid: Grid, field: PaperField, regions: np.ndarray | None
) -> None:
    """Paint into `levelled` the panels that the paper's colour does not lie over, corrected only for shade.

    `pixels` is the scan, of the same shape. `regions` says which panels are known to be pictures or maps.
    """
    spared = _without_cast(grid, field, regions)
    if not spared.any():
        return
    light = luminance(field.colour)
    full_light = max(percentile_of(light[field.bare], LIT_PERCENTILE), 1)
    shade = np.minimum(light * np.float32(255 / full_light), 255)
    paper = field.colour if pixels.ndim == 3 else light
    # Near a panel's edge, a pixel is the panel's unless it has the paper's colour, or is in a thin stroke.
    inside, near = (at_shape(mask, pixels.shape) for mask in (eroded(spared, 3), dilated(spared, EDGE_CELLS)))
    halved = level(pixels >> 1, paper)  # so that what is brighter than the paper is not clipped
    # Bounds of four values suit any number of channels.
    is_paper = cv2.inRange(halved, (128 - PAPER_LEVELS,) * 4, (128 + PAPER_LEVELS,) * 4) > 0
    shown = inside | (near & opened(~is_paper, 2 * len(pixels) // len(spared) | 1))
    levelled[shown] = level(pixels, np.dstack([shade] * 3) if pixels.ndim == 3 else shade)[shown]


def _without_cast(grid: Grid, field: PaperField, regions: np.ndarray | None) -> np.ndarray:
    """Return a mask, on the grid, of the panels that the paper's colour does not lie over."""
    spared = np.zeros_like(field.covered)
    pictures = spared.copy() if regions is None else at_shape(regions, spared.shape) != TEXT
    _, panels, boxes, _ = cv2.connectedComponentsWithStats(field.covered.view(np.uint8))
    for label, (left, top, width, height, _) in enumerate(boxes[1:], 1):
        box = np.s_[top : top + height, left : left + width]
        panel = panels[box] == label
        is_picture = bool(pictures[box][panel].mean() > 0.5)
        is_at_the_edge = not (0 < top < len(panels) - height and 0 < left < panels.shape[1] - width)
        if is_picture or not is_at_the_edge:  # anything else there is the scan's surround
            cells, paper = (np.atleast_3d(each)[box][panel] * 1.0 for each in (grid.background, field.colour))
            spared[box] |= panel & (not lies_over(cells, paper, is_picture))
    return spared


def _own_white(background: np.ndarray, regions: np.ndarray) -> np.ndarray | None:
    """Return the white of a picture or map that fills the page, as a 1 x 1 image, or None if it has none."""
    levels = luminance(background)
    white = paper_level_of(levels, 1, WHITE_PERCENTILE)
    has_picture = PICTURE in at_shape(regions, levels.shape)
    colour = background[levels >= white].mean(axis=0)
    if white < (DARKEST_PICTURE_WHITE if has_picture else DARKEST_MAP_WHITE) or is_too_coloured(colour):
        return None
    return np.full((1, 1, *background.shape[2:]), colour.round(), np.uint8)
