"""The sheet in a scan: its outline, the box around its content, and the colour of its paper.

Everything is measured on cells, which are the pixels of a copy reduced to about 100 dpi. outline.py finds the
surround. A mark is whatever has a high morphological gradient, or a tone far from the paper's, so page
numbers, pencil notes and dirt all count. Margins are cut, and pages turned, by the marks, so nothing is lost.
"""

from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated, gradient
from docscan.imaging.basics.reduction import masked_means, reduce_by
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.measure.background import paper_level_of
from docscan.imaging.segmentation.cut_writing import writing_in
from docscan.imaging.segmentation.outline import Outline, fit_outline
from docscan.imaging.segmentation.segmentation import CONTENT, Segmentation
from docscan.imaging.segmentation.sides import side_tilt
from docscan.imaging.segmentation.thumbnail import Part

CELLS_PER_INCH = 100
MAX_CELLS = 2_200_000  # in all, since a photograph's stated resolution is far too low
MAX_SIDE_CELLS = 32_000  # the most that OpenCV can remap
MARK_LEVELS = 20  # a greater gradient over 3 x 3 cells is a mark, and not noise
SPECK_LEVELS = 64  # the same on a bilevel page, where one stray pixel would exceed MARK_LEVELS
TONE_LEVELS = 64  # an even area this far from the paper is print, and not shading
RIM_FRACTION = 0.08  # of each side: the depth of the rim in which the paper's colour is measured
TINT_CELLS = 5  # the window of the median that removes the noise from a pale tint's edge
TINT_LEVELS = 8  # the gradient that such an edge must then exceed
PAPER_CELLS = 24  # the side of the squares in which the paper's local colour is measured
EDGE_CELLS = 3  # marks this near to the border are the sheet's own edge, and not content


class Content(NamedTuple):
    box: np.ndarray | None
    """Left, top, right and bottom, or None if the sheet seems empty."""
    confidence: float
    """One minus the highest probability of content beyond the box."""


class Sheet:
    """The sheet in a page of any kind. Masks have a bool for each cell. Points and boxes are in pixels."""

    def __init__(self, pixels: np.ndarray, dpi: tuple[float, float], segmentation: Segmentation) -> None:
        self._size = np.array(pixels.shape[1::-1])
        self._is_bilevel = pixels.dtype == bool
        self._segmentation = segmentation
        inches = self._size / dpi
        most_per_inch = min(np.sqrt(MAX_CELLS / inches.prod()), MAX_SIDE_CELLS / inches.max())
        steps = np.maximum(np.round(np.divide(dpi, CELLS_PER_INCH)), np.ceil(np.divide(dpi, most_per_inch)))
        self._steps = np.clip(steps, 1, self._size).astype(int)  # pixels to a cell, across and down
        self._cell_inches = self._steps / dpi
        levels = luminance(pixels) if self._is_bilevel else pixels
        across, down = self._steps
        self._stored = reduce_by(levels, across, down)
        # The last column and row of cells are taken from the very edge, so that a thin rim is not missed.
        self._stored[:, -1:] = reduce_by(levels[:, -across:], across, down)
        self._stored[-1:] = reduce_by(levels[-down:], across, down)
        # CMYK is inverted, so that paper is light in every channel.
        self._cells = ~self._stored if pixels.shape[2:] == (4,) else self._stored

    @cached_property
    def outline(self) -> Outline:
        return fit_outline(self._segmentation, self._stored)

    @cached_property
    def border(self) -> np.ndarray:
        """True for the cells beyond the outline, and for those along it, which are part surround."""
        border = dilated(self.outline.beyond(), 3)
        return np.zeros_like(border) if border.all() else border

    @property
    def tilt(self) -> float | None:
        """The tilt of the sheet's straight sides, in degrees counter-clockwise, or None if they disagree."""
        return side_tilt(self.border, self._cell_inches)

    @cached_property
    def sides_that_cut_writing(self) -> list[str]:
        places = writing_in(luminance(self._stored), self.border)
        return self.outline.sides_beyond(places)

    @cached_property
    def content(self) -> Content:
        """The box around what the segmentation takes for content, so without dirt and show-through."""
        probability = self._segmentation.probability(*CONTENT)
        probability = probability * ~at_shape(self.border, probability.shape)
        left, top, width, height = cv2.boundingRect((probability > 0.5).view(np.uint8))
        if not width:
            return Content(None, float(1 - probability.max()))
        # The cells along the box are part content.
        probability[max(0, top - 1) : top + height + 1, max(0, left - 1) : left + width + 1] = 0
        corners = np.array([(left, top), (left + width, top + height)]) * self._size / probability.shape[::-1]
        return Content(np.rint(corners).astype(int).ravel(), float(1 - probability.max()))

    def border_within(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray | None:
        """Return `border` for each pixel of the box from `start` to `stop`, or None if the box has none."""
        columns, rows = (
            np.minimum(np.arange(first, last) // step, count - 1)
            for first, last, step, count in zip(
                start, stop, self._steps, self.border.shape[::-1], strict=True
            )
        )
        is_there = self.border[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].any()
        return self.border.take(columns, axis=1).take(rows, axis=0) if is_there else None

    def paper_within(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return a small image of the bare paper's colour in a box, continued over print and border."""
        is_paper = at_shape(self._segmentation.probability(Part.PAPER) > 0.5, self.border.shape)
        is_mark = gradient(luminance(self._stored), 3) > MARK_LEVELS
        (left, top), (right, bottom) = start // self._steps, -(-stop // self._steps)
        box = np.s_[top:bottom, left:right]
        if not (bare := (is_paper & ~is_mark & ~dilated(self.border, 2 * EDGE_CELLS + 1))[box]).any():
            return np.array([[self.colour]], np.uint8)
        size = -(-bare.shape[1] // PAPER_CELLS), -(-bare.shape[0] // PAPER_CELLS)
        weights = masked_means(bare.view(np.uint8), None, size)
        is_missing, planes = (weights < weights.max() / 2).view(np.uint8), []
        for levels in cv2.split(self._stored[box]):
            means = cv2.divide(masked_means(levels, bare, size), weights, dtype=cv2.CV_8U)
            planes.append(cv2.inpaint(means, is_missing, 1, cv2.INPAINT_NS))
        return cv2.merge(planes)

    def box(self, margin: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the top left and bottom right corners of the sheet.

        With a `margin`, in pixels across and down, the box shrinks to that much around the marks, if there
        are any. It never grows beyond the sheet.
        """
        start, stop = self._bounds(~self.border)
        if margin is None or not (marks := self._marked(MARK_LEVELS, with_tints=True)).any():
            return start, stop
        first, last = self._bounds(marks)
        return np.maximum(start, first - margin), np.minimum(stop, last + margin)

    @property
    def colour(self) -> tuple[int, ...]:
        """The bare paper's median level in each channel, taken near the sheet's edge if any is bare there."""
        bare = ~(self._marks | self.border)
        rows, columns = (max(1, round(RIM_FRACTION * side)) for side in bare.shape)
        left, top, width, height = cv2.boundingRect((~self.border).view(np.uint8))
        rim = bare.copy()
        rim[top + rows : top + height - rows, left + columns : left + width - columns] = False
        sample = next(mask for mask in (rim, bare, ~self.border) if mask.any())
        return tuple(paper_level_of(plane[sample], percent=50) for plane in cv2.split(self._stored))

    @property
    def hull(self) -> np.ndarray:
        """Rows of (x, y) whose convex hull holds all the content: both ends of each row of marked cells."""
        content = self._marks
        rows = np.flatnonzero(content.any(axis=1))
        left, right = content.argmax(axis=1)[rows], content.shape[1] - content[:, ::-1].argmax(axis=1)[rows]
        return self._to_pixels(
            np.concatenate([np.column_stack([x, y]) for x in (left, right) for y in (rows, rows + 1)])
        )

    @cached_property
    def _marks(self) -> np.ndarray:
        return self._marked(SPECK_LEVELS if self._is_bilevel else MARK_LEVELS, with_tints=False)

    def _marked(self, min_gradient: int, with_tints: bool) -> np.ndarray:
        """Return True for the sheet's cells that lie on an edge, or whose tone is far from the paper's."""
        found = np.zeros(self.border.shape, bool)
        for levels in cv2.split(self._cells):
            paper = 255 if self._is_bilevel else paper_level_of(levels[~self.border])
            found |= (
                (gradient(levels, 3) > min_gradient)
                | (levels < paper - TONE_LEVELS)
                | (levels > paper + TONE_LEVELS)
            )
            if with_tints:
                found |= gradient(cv2.medianBlur(levels, TINT_CELLS), TINT_CELLS) > TINT_LEVELS
        if not self.border.any():
            return found
        # A wedge of surround runs out along the frame in a tip that is too thin to cut.
        is_edge, on_frame = dilated(self.border, 2 * EDGE_CELLS + 1), found.copy()
        on_frame[EDGE_CELLS:-EDGE_CELLS, EDGE_CELLS:-EDGE_CELLS] = False
        tips = Shapes(on_frame)
        return found & ~is_edge & ~tips.only(tips.totals(is_edge) > 0)

    def _bounds(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        left, top, width, height = cv2.boundingRect(cells.view(np.uint8))
        return self._steps * (left, top), self._to_pixels(np.array([left + width, top + height]))

    def _to_pixels(self, corners: np.ndarray) -> np.ndarray:
        return np.where(corners == self._cells.shape[1::-1], self._size, corners * self._steps)
