"""Finds small patches of pale, flat colour, such as the swatches in a legend, so that whitening spares them.

They are too small or too pale to count as panels on the paper's grid. Unlike a stain or show-through, a
swatch is a flat rectangle with bare paper close around it. Candidates are the connected components of pale,
unmarked samples, and are found from about 2 mm across. A sample is about 0.3 mm, and a cell 1 mm.
"""

import cv2
import numpy as np

from docscan.imaging.basics.histogram import percentile_of
from docscan.imaging.basics.morphology import closed, opened
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.measure.grid import Grid
from docscan.imaging.measure.paper_field import PaperField
from docscan.imaging.paper.levelling import level

STROKE_SAMPLES = 5  # frames and lettering are narrower
NARROWEST_SAMPLES = 4
MARGIN_SAMPLES = 4  # from a swatch's inside, across its frame, to the paper
WIDEST_CELLS = 21  # the closing that removes swatches, to give the colour around them
LEAST_FILL = 0.85  # the fraction of its bounding box that a swatch fills
# Levels, as they would be on white paper.
DARKEST_LEVEL = 190  # anything darker is never whitened
LEAST_CONTRAST = 9  # between a swatch and the paper
MARK_LEVELS = 10  # a sample this far below its background is part of a stroke
FLAT_LEVELS = 2.5  # the largest standard deviation inside a swatch
PAPER_LEVELS = 25  # how far what lies around a swatch may be from the paper's colour
RING_PERCENTILE = 20  # this percentile of the ring around a swatch must be as bright as paper


def restore_swatches(
    whitened: np.ndarray, pixels: np.ndarray, sampled: np.ndarray, grid: Grid, field: PaperField
) -> None:
    """Paint the swatches of the scan `pixels`, levelled, back into `whitened`, which has the same shape.

    `sampled` is the scan as `measure.grid.sampled` reduces it.
    """
    around = closed(grid.background, WIDEST_CELLS)
    tones = _darkest_channel(level(sampled, around))
    background = closed(tones, STROKE_SAMPLES)
    is_pale = (background >= DARKEST_LEVEL) & (background <= 255 - LEAST_CONTRAST)
    inside = opened(is_pale & (cv2.subtract(background, tones) < MARK_LEVELS), NARROWEST_SAMPLES - 1)
    patches = Shapes(inside, by_corners=False)
    starts, stops = patches.corners - MARGIN_SAMPLES, patches.corners + patches.sizes + MARGIN_SAMPLES
    is_rectangle = patches.areas >= LEAST_FILL * patches.sizes.prod(axis=1)
    fits = (patches.sizes >= NARROWEST_SAMPLES) & (starts >= 0) & (stops <= tones.shape[::-1])
    is_candidate = is_rectangle & fits.all(axis=1)
    starts, stops = starts[is_candidate, ::-1], stops[is_candidate, ::-1]
    cells = tuple(((starts + stops) * around.shape[:2] // (2 * np.array(tones.shape))).T)
    colours, papers = (np.atleast_3d(each)[cells] for each in (around, field.colour))
    is_on_paper = np.abs(colours - papers.astype(int)).max(axis=1) <= PAPER_LEVELS
    lights = colours.min(axis=1) / 255
    for index in np.flatnonzero(is_on_paper):
        start, stop = starts[index], stops[index]
        box = np.s_[start[0] : stop[0], start[1] : stop[1]]
        if _is_swatch(tones[box], background[box], lights[index]):
            corners = np.array([start + MARGIN_SAMPLES - 1, stop - MARGIN_SAMPLES + 1])
            part = tuple(map(slice, *(corners * pixels.shape[:2] // tones.shape)))
            whitened[part] = level(pixels[part], colours[index][None, None])


def _is_swatch(tones: np.ndarray, background: np.ndarray, light: float) -> bool:
    """True if a patch is flat, and darker than the ring of bare paper that the arrays also span."""
    # Levelling has magnified the arrays' contrast by 1 / `light`.
    core = tones[MARGIN_SAMPLES + 1 : -MARGIN_SAMPLES - 1, MARGIN_SAMPLES + 1 : -MARGIN_SAMPLES - 1]
    mean, deviation = (each.item() for each in cv2.meanStdDev(core))
    if deviation > FLAT_LEVELS or light * (255 - mean) < LEAST_CONTRAST:
        return False
    ring = np.concatenate([background[0], background[-1], background[:, 0], background[:, -1]])
    paper = percentile_of(ring, RING_PERCENTILE)
    is_set_off = light * (paper - mean) >= LEAST_CONTRAST
    return bool(is_set_off and paper > 255 - LEAST_CONTRAST / 2)


def _darkest_channel(levels: np.ndarray) -> np.ndarray:
    if levels.ndim == 2:
        return levels
    red, green, blue = cv2.split(levels)
    return cv2.min(cv2.min(red, green), blue)
