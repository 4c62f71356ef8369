"""The scans for the last phase of training: the usual ones, and more of those that look like their opposites.

Most close calls come with and without the one detail that decides them.
"""

from collections.abc import Callable

import cv2
import numpy as np

from docscan.training.segmentation.composing import ageing, binding
from docscan.training.segmentation.composing.leaf import (
    OUTSIDE,
    PAPER,
    PICTURE,
    TEXT,
    TINT,
    Leaf,
    any_colour,
    any_ink,
    mapped,
)
from docscan.training.segmentation.composing.line_art import point
from docscan.training.segmentation.composing.pictures import printed, scene
from docscan.training.segmentation.composing.scans import Scans, white_leaf
from docscan.training.segmentation.composing.scenes import framed


class CloseCalls(Scans):
    def _kinds(self) -> dict[Callable[[], Leaf], float]:
        return super()._kinds() | {
            self._punched: 10,
            self._print_beside_the_lid: 18,
            self._strokes_at_an_edge: 8,
            self._faded_plates: 16,
            self._ruled_across: 12,
            self._beside_a_strip: 9,
            self._thin_rim: 10,
        }

    def _finished(self, page: Leaf) -> Leaf:
        """On fresh or old paper, and perhaps with the lid along a side."""
        rng = self._rng
        if rng.happens(0.5):
            page = self._on_paper(page, ageing.paper(rng, self._material, page.shape))
        else:
            self._on_fresh_paper(page)
        if rng.happens(0.3):
            self._layout.plain_strip(page)
        return framed(page)

    def _punched(self) -> Leaf:
        """A hole is no mark, but a page number in its place is."""
        rng = self._rng
        page = self._letter() if rng.happens(0.4) else white_leaf(rng.between(1.2, 1.6))
        side, radius = page.turned(rng.pick((0, 0, 0, 1))), rng.integer(4, 13)
        holes = np.zeros(side.shape, np.uint8)
        x, spread = radius + rng.integer(10, 45), rng.between(0.1, 0.4)
        for y in np.linspace(0.5 - spread, 0.5 + spread, rng.integer(2, 5)) * side.shape[0]:
            cv2.circle(holes, (x, int(y)), radius, 255, -1, cv2.LINE_AA)
        side.pixels[holes > 127], side.labels[holes > 0] = rng.integer(0, 70), OUTSIDE | PAPER
        if rng.happens(0.5):
            word = self._prose.word(rng.log_uniform(8, 22), rng.log_uniform(0.7, 3))
            page.part(0, rng.pick((12, page.shape[1] - 60)), page.shape[0], 48).anywhere(
                rng, *word.shape
            ).write(word, any_ink(rng))
        return self._finished(page)

    def _print_beside_the_lid(self) -> Leaf:
        """A block that leaves paper at both its ends is print, though the lid is as black."""
        rng, page = self._rng, self._on_fresh_paper(self._letter())
        quarters, black = rng.integer(0, 4), rng.integer(5, 60)
        side, length = page.turned(quarters), rng.between(0.2, 0.75)
        left = (1 - length) * rng.between(0.25, 0.75)
        block = side.part(0, left * side.shape[1], rng.between(20, 110), length * side.shape[1])
        block.pixels[:], block.labels[:] = black, TINT | TEXT
        for other in rng.permutation(3)[: rng.integer(0, 3)]:
            lid = page.turned(quarters + 1 + other).part(0, 0, rng.between(12, 45), max(page.shape))
            lid.pixels[:], lid.labels[:] = black, OUTSIDE
        return framed(page)

    def _strokes_at_an_edge(self) -> Leaf:
        """A heavy line near the frame is no sheet's edge if it ends, or crosses another."""
        rng, page = self._rng, self._letter()
        quarters = rng.integer(0, 4)
        cover = np.zeros(page.turned(quarters).shape, np.uint8)
        for _ in range(rng.integer(1, 5)):
            ends = [point(rng, (rng.pick((70, 70, 250)), cover.shape[1] - 120)) for _ in range(2)]
            start, stop = ((x + 60, y) for x, y in ends)
            cv2.line(cover, start, stop, 255, rng.integer(2, 10), cv2.LINE_AA)
        page.write(np.ascontiguousarray(np.rot90(cover, -quarters)), (rng.between(0, 60),) * 3)
        return self._finished(page)

    def _faded_plates(self) -> Leaf:
        """A photograph is one however faded, and a tint of the same level is none."""
        rng, page = self._rng, self._letter()
        for _ in range(rng.integer(1, 4)):
            plate = page.anywhere(rng, *(rng.log_uniform(0.15, 0.8) * side for side in page.shape))
            darkest, span = rng.between(90, 185), rng.between(50, 110)
            if rng.happens(0.25):
                plate.pixels[:], plate.labels[:] = any_colour(rng, 0.1, (darkest + span / 2) / 255), TINT
                continue
            tones = printed(rng, scene(rng, self._material.photographs, plate.shape), engraved=0)
            tones = cv2.normalize(tones, tones, 0, 255, cv2.NORM_MINMAX)
            plate.pixels[:] = mapped(tones, (darkest,) * 3, (min(246, darkest + span),) * 3)
            plate.labels[:] = PICTURE
        return self._finished(page)

    def _ruled_across(self) -> Leaf:
        """A line down the middle is a gutter, unless a table's rules run through it."""
        rng, page = self._rng, white_leaf(self._rng.between(0.6, 0.85))
        (height, width), is_table = page.shape, rng.happens(0.6)
        self._layout.ink, self._layout.em = any_ink(rng), rng.log_uniform(6, 14)
        top, left = int(height * rng.between(0.05, 0.15)), int(width * rng.between(0.04, 0.1))
        gap = width * (rng.between(0.01, 0.05) if is_table else rng.between(0.03, 0.08))
        for start in left, width / 2 + gap:
            self._layout.text(page.part(top, start, height - 2 * top, width / 2 - gap - left))
        rules, middle = np.zeros(page.shape, np.uint8), width // 2
        rules[top : height - top : rng.integer(14, 60), left : width - left] = rng.integer(120, 256)
        rules[:, int(middle - gap) : int(middle + gap)] *= np.uint8(is_table)
        page.write(rules, self._layout.ink)
        page.pixels[:, middle : middle + rng.integer(1, 3)] = rng.integer(0, 160)
        if is_table:
            page.labels[:, middle - 2 : middle + 4] |= TEXT
        return self._finished(page if is_table else binding.with_gutter(page, middle))

    def _thin_rim(self) -> Leaf:
        """The lid may show along a side as a mere line, or a ragged sliver."""
        rng = self._rng
        page = self._real_sheet() if self._real and rng.happens(0.3) else self._sheet(small=0.3)
        scan = framed(page)
        for quarters in rng.permutation(4)[: rng.integer(1, 4)]:
            side = scan.turned(quarters)
            depths = np.linspace(rng.between(0.5, 6), rng.between(0.5, 6), side.shape[1])
            depths = depths + rng.between(0, 1.2) * rng.noise(rng.log_uniform(3, 60), 2, (1, side.shape[1]))
            is_lid = np.arange(side.shape[0])[:, None] < depths
            side.pixels[is_lid], side.labels[is_lid] = rng.integer(0, 90), OUTSIDE
        return scan
