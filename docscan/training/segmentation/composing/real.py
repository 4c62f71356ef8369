"""Labels for a real scan, from its sheet's outline and the lines and regions that people marked on it."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.training.material import WrittenPage
from docscan.training.segmentation.composing.leaf import OUTSIDE, PAPER, PICTURE, TEXT, Leaf

EDGE_PIXELS = 2.5  # an outline is known no better than this
FRAME_PIXELS = 6  # the least margin beside the writing, where the outline is not known
CORNER_PIXELS = 14  # the outline cuts across a curled corner by up to this
DARK_FRACTION = 0.6  # of the paper's level
UNLISTED_INK_LEVEL = 165  # on paper of 255, a darker mark may be writing that nobody listed


@dataclass(frozen=True)
class RealScan:
    page: WrittenPage

    @cached_property
    def _depths(self) -> list[np.ndarray]:
        """For the left, top, right and bottom: the edge's distance from the frame, in each row or column.

        Where the outline is not known, it is the distance of the writing.
        """
        height, width = self.page.writing.shape
        left, top, across, down = cv2.boundingRect(self.page.writing | self.page.figures)
        written = left, top, width - left - across, height - top - down
        return [
            np.full(length, max(0, room - FRAME_PIXELS), np.float32)
            if side is None
            else np.interp(np.linspace(0, 1, length), np.linspace(0, 1, len(side)), side * breadth)
            for side, room, (length, breadth) in zip(
                self.page.sides, written, [(height, width), (width, height)] * 2, strict=True
            )
        ]

    @cached_property
    def box(self) -> np.ndarray:
        """The left, top, right and bottom of a rectangle that lies within the sheet."""
        (height, width), (left, top, right, bottom) = self.page.writing.shape, map(np.max, self._depths)
        return np.array([left + 2, top + 2, width - right - 2, height - bottom - 2]).astype(int)

    @cached_property
    def leaf(self) -> Leaf:
        page, lines = self.page, self.page.writing > 0
        labels = np.full(lines.shape, PAPER)
        labels[dilated(lines, 13) | dilated(luminance(page.ink) < UNLISTED_INK_LEVEL, 9)] |= TEXT
        labels[dilated(page.figures > 0, 9)] |= TEXT | PICTURE
        labels[eroded(lines, 3) & dilated(luminance(page.ink) < 225, 9)] = TEXT
        is_dark = page.grey < DARK_FRACTION * np.median(luminance(page.paper)[lines])
        y, x = np.ogrid[: lines.shape[0], : lines.shape[1]]
        is_outside = np.zeros_like(lines)
        for side, depth, inward, along in zip(
            page.sides, self._depths, (x, y, x[:, ::-1], y[::-1]), (y, x) * 2, strict=True
        ):
            beyond = depth.reshape(along.shape) - inward
            # Pale paper that reaches the frame is no surround, or every white margin would be in doubt.
            has_edge = depth.reshape(along.shape) > 0
            is_near = (has_edge & (beyond > -EDGE_PIXELS)) | (is_dark & (beyond > -CORNER_PIXELS))
            labels[is_near & ~lines] |= OUTSIDE | TEXT * (side is None)
            is_rim = is_dark & (beyond > -EDGE_PIXELS) & ~lines
            is_outside |= ((beyond > EDGE_PIXELS) | is_rim) & (side is not None)
        labels[is_outside] = OUTSIDE
        return Leaf(page.pixels, labels)

    def emptied(self) -> Leaf:
        """Without its writing and figures."""
        marks = cv2.blur(dilated(self.page.writing | self.page.figures, 11), (5, 5))
        empty = self.leaf.copy()
        empty.paint(marks * (empty.labels != OUTSIDE), self.page.paper)
        empty.labels[(marks > 0) & (empty.labels & OUTSIDE == 0)] = PAPER
        empty.labels[(self.page.figures > 0) & (empty.labels == PAPER)] |= (
            PICTURE | TEXT
        )  # a solid is still there
        return empty

    def sheet_of(self, leaf: Leaf) -> Leaf:
        """The part of this scan, or of a changed copy, that lies within the sheet."""
        left, top, right, bottom = self.box
        sheet = leaf.part(top, left, bottom - top, right - left).copy()
        sheet.labels[sheet.labels != OUTSIDE] &= ~OUTSIDE
        return sheet

    @cached_property
    def gutter(self) -> tuple[bool, int] | None:
        """If only one side has a dark surround: whether the other is the right side, and its depth."""
        if any(side is None for side in self.page.sides):
            return None
        middle = self.page.grey[len(self.page.grey) // 2]
        is_dark = middle[[1, -2]] < DARK_FRACTION * np.percentile(middle, 80)
        if is_dark[0] == is_dark[1]:
            return None
        return bool(is_dark[0]), round(float(self._depths[2 * int(is_dark[0])].mean()))

    def from_gutter(self, leaf: Leaf) -> Leaf:
        """This scan, or a changed copy, as a right page that begins at its gutter."""
        assert self.gutter
        is_right, depth = self.gutter
        return (leaf.mirrored() if is_right else leaf).part(0, depth, *leaf.shape)
