"""Estimates the colour of bare paper at each cell of a page's grid, by segmenting its background at edges.

Light and stains change slowly, whereas tints, solids and pictures (together, panels) begin at an edge.

1. Mark the step edges in the logarithm of the background, and label the smooth areas between them.
2. Take the brightest large area as paper, with the areas that match it and the large ones that are brighter.
   Leave out cells whose hue differs by more than shade or age explains.
3. Mark the broad remainder as panels. Fill the convex hull of each compact one, to take in its highlights.
4. Smooth the paper's colour, and interpolate it under everything else.

A wash or a sky that fades into the paper with no edge is taken for shadow.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.labels import label_means
from docscan.imaging.basics.morphology import dilated, eroded, opened
from docscan.imaging.basics.reduction import filled_in

# Contrasts are differences of logarithms, so they are ratios: 0.05 is about 5% on all but dark paper.
STEP_CONTRAST = 0.045  # the least edge, after allowing for the local slope
STEEP_CONTRAST = 0.3  # this much over three cells is too steep for a shadow
SAME_CONTRAST = 0.06  # areas that differ by less are the same paper
HUE_CONTRAST = 0.04  # the tolerance between channels, on neutral paper in even light
HUE_DRIFT = 0.45  # the tolerance grows by this much of the paper's yellowness, and of the cell's shade
LARGE_FRACTION = 0.2  # an area is large if it has this fraction of the largest one's cells
PANEL_CELLS = 5  # the least width of a panel, counting the edge cells on both sides
COMPACT_FRACTION = 0.5  # a panel is compact if it fills this much of its convex hull
RECTANGLE_FRACTION = 0.85  # a hull that fills this much of its rectangle is taken to be that rectangle
# In such a rectangle, a cell also counts as filled below this fraction of the paper's lower quartile outside.
FRAMED_FRACTION = 0.85
LOGARITHMS = np.log(np.arange(256) + 16.0).astype(np.float32)  # the offset damps the noise in dark parts


class PaperField(NamedTuple):
    """The paper of a page. Every array has the rows and columns of its `Grid` (grid.py)."""

    colour: np.ndarray  # the paper's grey or RGB levels in each cell, interpolated under whatever covers it
    bare: np.ndarray  # True where the background is paper
    covered: np.ndarray
    """True in tints, solids and pictures, with their highlights. A panel's outermost cells are part paper,
    and thin edges are no panels, so both are in neither mask."""

    @property
    def palest(self) -> np.ndarray:
        """The most that `colour` was before rounding, as float32. Dividing by it clips no pale tone."""
        return np.minimum(self.colour + np.float32(0.5), 255)


def _logarithm(levels: np.ndarray) -> np.ndarray:
    """Return the float32 logarithms of the levels, as rows x columns x channels."""
    return np.atleast_3d(cv2.LUT(levels, LOGARITHMS))


def _steps(background: np.ndarray) -> np.ndarray:
    """Mark where the background changes more over three cells than its slope over seven accounts for."""
    steps = np.zeros(background.shape[:2], bool)
    for channel in cv2.split(background):
        near, far = (_logarithm(dilated(channel, n)) - _logarithm(eroded(channel, n)) for n in (3, 7))
        steps |= ((near - (far - near) / 2 > STEP_CONTRAST) | (near > STEEP_CONTRAST))[..., 0]
    return steps


def _same_hue(tones: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Mark where `tones` differ from `paper` only as shade or age could make them. Both are logarithms."""
    if len(paper) == 1:
        return np.ones(tones.shape[:2], bool)
    red, green, blue = (tones[..., channel] - float(paper[channel]) for channel in range(3))
    drift = HUE_DRIFT * (abs(float(paper[0] - paper[2])) + np.abs(red))
    # Yellowing takes about a third as much from green as from blue. Any other change of green is a tint, so
    # it gets less tolerance.
    yellowing = red - blue
    off_hue = np.abs(green - red + yellowing / 3)
    return (np.abs(yellowing) < HUE_CONTRAST + drift) & (off_hue < HUE_CONTRAST + drift / 4)


def _interpolated(background: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Smooth the `known` cells, and fill the gaps from ever coarser averages."""
    totals = cv2.blur(cv2.copyTo(background, known.view(np.uint8)).astype(np.float32), (3, 3))
    return cv2.convertScaleAbs(filled_in(totals, cv2.blur(known.astype(np.float32), (3, 3))))


def _hull(outline: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the convex hull and False, or its enclosing rectangle and True if it nearly fills that."""
    hull = cv2.convexHull(outline)
    rectangle = cv2.boxPoints(cv2.minAreaRect(hull))
    # With the rectangle, a picture whose corner is as pale as the paper gets that corner back.
    is_rectangular = cv2.contourArea(hull) >= RECTANGLE_FRACTION * cv2.contourArea(rectangle)
    return (np.rint(rectangle).astype(np.int32) if is_rectangular else hull), is_rectangular


def _covered(bare: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Mark the broad areas that are not paper. A compact one includes its concavities and holes."""
    others = (~bare).view(np.uint8)
    covered: np.ndarray = opened(others, PANEL_CELLS)
    paper_cells = np.count_nonzero(bare)
    # Outline the panels both with and without thin edges: a picture's pale sky may show only by its border.
    outlines = [
        outline
        for mask in (others, covered)
        for outline in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        if cv2.contourArea(outline) > PANEL_CELLS**2
    ]
    for outline in outlines:
        left, top, width, height = cv2.boundingRect(outline)
        box = np.s_[max(top - 2, 0) : top + height + 2, max(left - 2, 0) : left + width + 2]
        hull = np.zeros_like(covered[box])
        corners, is_rectangular = _hull(outline)
        cv2.fillConvexPoly(hull, corners - np.array([box[1].start, box[0].start], np.int32), 1)
        filled, around = covered[box], levels[box][bare[box] & (hull == 0)]
        if is_rectangular and around.size:
            filled = filled | (levels[box] < FRAMED_FRACTION * np.sort(around)[around.size // 4])
        is_compact = np.count_nonzero(hull & filled) >= COMPACT_FRACTION * np.count_nonzero(hull)
        # A dark border round the whole scan is compact too, but its hull holds most of the paper.
        surrounds_the_sheet = 2 * np.count_nonzero(hull & bare[box]) > paper_cells
        if is_compact and not surrounds_the_sheet:
            covered[box] |= hull
    return covered.view(bool)


def paper_field(background: np.ndarray, pictures: np.ndarray | None = None) -> PaperField | None:
    """Estimate the paper from a `Grid.background`, or return None if none shows.

    `pictures` is a mask of the same cells, and is never taken for paper.
    """
    if pictures is None:
        pictures = np.zeros(background.shape[:2], bool)
    count, labels = cv2.connectedComponents((~(_steps(background) | pictures)).view(np.uint8), connectivity=4)
    if count == 1:
        return None
    areas = np.bincount(labels.ravel())
    areas[0] = 0
    large = areas >= LARGE_FRACTION * areas.max()
    tones = _logarithm(background)
    means = label_means(labels, tones)
    # Brightness is that of the darkest channel, so that a strong yellow does not pass for paper.
    main = int(np.argmax(np.where(large, means.min(axis=1), 0)))

    # Rules, folds and frames cut the paper into pieces, which are like the main one or like its nearest part.
    local_contrast = label_means(labels, tones - _logarithm(_interpolated(background, labels == main)))
    difference = np.minimum(np.abs(local_contrast).max(axis=1), np.abs(means - means[main]).max(axis=1))
    alike = difference < SAME_CONTRAST
    brighter = local_contrast.min(axis=1) > 0
    alike[0] = brighter[0] = False
    bare = (alike | (brighter & large))[labels] & _same_hue(tones, means[main])
    # A small, brighter area, such as a label or a hole, is no panel, but neither is it paper.
    covered = _covered(bare | (brighter & ~alike & ~large)[labels], luminance(background)) | pictures
    bare &= ~covered
    if not bare.any():
        return None
    inside = eroded(covered, 3)
    return PaperField(_interpolated(background, bare), bare, inside | pictures)
