"""The sheet in a scan: the scanner's border around it, its content, and the colour of its margins."""

from functools import cached_property

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated, gradient
from docscan.imaging.basics.reduction import reduce_by
from docscan.imaging.measure.background import paper_level_of
from docscan.imaging.measure.sheet.border import BLUR_CELLS, MARK_LEVELS, find_border, likely_border, marked

CELLS_PER_INCH = 100
SPECK_LEVELS = 64  # in place of MARK_LEVELS on a bilevel page, where a stray pixel would exceed that
RIM_SHARE = 0.08  # of each side, in which the paper's colour is taken
TINT_CELLS, TINT_LEVELS = 5, 8  # the edge of a pale tint shows once the grain is averaged away


class Sheet:
    """Measured on cells that are light for paper in every channel. Places are (x, y), in pixels."""

    def __init__(self, pixels: np.ndarray, dpi: tuple[float, float]) -> None:
        self._size, self._is_bilevel = np.array(pixels.shape[1::-1]), pixels.dtype == bool
        self._steps = np.clip(np.round(np.divide(dpi, CELLS_PER_INCH)), 1, self._size).astype(int)
        self._stored = reduce_by(luminance(pixels) if self._is_bilevel else pixels, *self._steps)
        self._cells = ~self._stored if pixels.shape[2:] == (4,) else self._stored

    @cached_property
    def border(self) -> np.ndarray:
        """True in the cells that surely lie off the sheet."""
        return find_border(self._cells)

    def border_within(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray | None:
        """The border's pixels in a box, if any. The last cell also stands for what makes no whole one."""
        columns, rows = (
            np.minimum(np.arange(first, last) // step, count - 1)
            for first, last, step, count in zip(
                start, stop, self._steps, self.border.shape[::-1], strict=True
            )
        )
        is_there = self.border[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].any()
        return self.border[rows][:, columns] if is_there else None

    def box(self, margin: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The top left and bottom right of the sheet, or of its content with so many pixels around."""
        start, stop = self._bounds(~self.border)
        if margin is None or not (content := self._content()).any():
            return start, stop
        first, last = self._bounds(content)
        return np.maximum(start, first - margin), np.minimum(stop, last + margin)

    @property
    def colour(self) -> tuple[int, ...]:
        return self._colour_of(~self.border)

    @property
    def margin_colour(self) -> tuple[int, ...]:
        return self._colour_of(~np.logical_or(*self._needed_and_spare))

    @property
    def hull(self) -> np.ndarray:
        """Points whose hull holds all that a turn must make room for: the ends of each row of such cells."""
        needed, spare = self._needed_and_spare
        content = needed & ~spare
        rows = np.flatnonzero(content.any(axis=1))
        left, right = content.argmax(axis=1)[rows], content.shape[1] - content[:, ::-1].argmax(axis=1)[rows]
        return self._place(
            np.concatenate([np.column_stack([x, y]) for x in (left, right) for y in (rows, rows + 1)])
        )

    @cached_property
    def _needed_and_spare(self) -> tuple[np.ndarray, np.ndarray]:
        content, border = np.zeros(self._cells.shape[:2], bool), np.ones(self._cells.shape[:2], bool)
        for levels in cv2.split(self._cells):
            paper = 255 if self._is_bilevel else paper_level_of(levels)
            content |= marked(levels, paper, SPECK_LEVELS if self._is_bilevel else MARK_LEVELS)
            border &= likely_border(levels, paper)
        return content, dilated(border, 2 * BLUR_CELLS + 1)

    def _content(self) -> np.ndarray:
        """True in the cells, away from the border, that are not bare paper. Faint marks count."""
        content = np.zeros(self.border.shape, bool)
        for levels in cv2.split(self._cells):
            paper = paper_level_of(levels[~self.border])
            tinted = gradient(cv2.medianBlur(levels, TINT_CELLS), TINT_CELLS) > TINT_LEVELS
            content |= marked(levels, paper, MARK_LEVELS) | tinted
        return content & ~dilated(self.border, 2 * BLUR_CELLS + 1)

    def _colour_of(self, bare: np.ndarray) -> tuple[int, ...]:
        """The level in each of the page's channels of the `bare` cells, near the edge if there are any."""
        rows, columns = (max(1, round(RIM_SHARE * side)) for side in bare.shape)
        rim = bare.copy()
        rim[rows:-rows, columns:-columns] = False
        sample = next((mask for mask in (rim, bare) if mask.any()), ~bare)
        return tuple(paper_level_of(plane[sample], percent=50) for plane in cv2.split(self._stored))

    def _bounds(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        left, top, width, height = cv2.boundingRect(cells.view(np.uint8))
        return self._steps * (left, top), self._place(np.array([left + width, top + height]))

    def _place(self, corners: np.ndarray) -> np.ndarray:
        return np.where(corners == self._cells.shape[1::-1], self._size, corners * self._steps)
