"""Lays out a random page, such as a letter, newspaper, plate, map or form, as labelled ink on white."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.training.segmentation.composing.additions import Additions
from docscan.training.segmentation.composing.leaf import (
    MAP,
    PAPER,
    TEXT,
    TINT,
    Leaf,
    any_colour,
    any_ink,
    any_tint,
    as_bytes,
    mapped,
)
from docscan.training.segmentation.composing.maps import put_map
from docscan.training.segmentation.composing.pictures import put_picture


class Layout(Additions):
    def page(self, leaf: Leaf) -> None:
        rng = self.rng
        self.ink, self.em = any_ink(rng), rng.log_uniform(6, 22)
        genres: dict[Callable[[Leaf], None], float] = {
            self._letter: 15,
            self._newspaper: 19,
            self._magazine: 14,
            self._plate: 11,
            self._album: 4,
            self.photograph: 6,
            self.map: 14,
            self._brochure: 4,
            self._form: 8,
            self._ledger: 5,
            self._dark_page: 3,
            self._sparse: 5,
            self._blank: 10,
        }
        genre = rng.weighted(genres)
        genre(leaf)
        if genre not in (self._blank, self.photograph, self._sparse):
            self._additions(leaf)

    def book_page(self, leaf: Leaf, is_facing: bool = False) -> None:
        """A block of text under a running head, in the type of the last page if it faces that."""
        rng = self.rng
        if rng.happens(0.3):
            self.page(leaf)
            return
        if not is_facing:
            self.ink, self.em = any_ink(rng), rng.log_uniform(6, 20)
        if rng.happens(0.13):
            return
        body = self._within_margins(leaf, 0.02, rng.between(0.08, 0.22))
        head, (height, width) = int(2.2 * self.em), body.shape
        for left, ems in (width * rng.between(0.2, 0.4), 10), (rng.pick((0, width - 2 * self.em)), 1.5):
            if rng.happens(0.7):
                body.part(rng.pick((0, 0, height - head)), left, head, width).write(
                    self.prose.word(self.em, ems), self.ink
                )
        block = body.part(
            head, 0, (height - 2 * head) * (1 if rng.happens(0.8) else rng.between(0.1, 1)), width
        )
        weights = {self.text: 14, self._columns: 2, self.picture: 1, self._ornament: 0.6, self._table: 0.5}
        self._fill(block, rng.weighted({0: 3, 1: 1}), 8, weights)
        if rng.happens(0.4):
            self._additions(leaf)

    def wide_page(self, leaf: Leaf) -> None:
        rng = self.rng
        self.ink, self.em = any_ink(rng), rng.log_uniform(6, 16)
        rng.weighted({self._ledger: 6, self._form: 1, self._magazine: 1, self._letter: 1})(leaf)
        if rng.happens(0.15):
            self.across_the_middle(leaf)

    def across_the_middle(self, leaf: Leaf) -> None:
        rng, (height, width) = self.rng, leaf.shape
        half, put = (
            rng.between(0.1, 0.3) * width,
            rng.weighted({self._headline: 2, self.picture: 2, self._panel: 2.5}),
        )
        is_picture = put != self._headline
        top, depth = (
            (rng.between(0, 0.5) * height, rng.between(80, 300)) if is_picture else (rng.between(8, 60), 30)
        )
        printed = Leaf.white(*(place := leaf.part(top, width / 2 - half, depth, 2 * half)).shape)
        put(printed)
        place.pixels[:], place.labels[:] = (
            np.percentile(leaf.pixels[::16, ::16], 80, axis=(0, 1)),
            printed.labels,
        )
        place.darken(printed.pixels)

    def clipping(self, leaf: Leaf) -> None:
        rng, body = self.rng, self._within_margins(leaf, 0, 0.025)
        self.ink, self.em = (rng.between(0, 70),) * 3, rng.log_uniform(6, 18)
        self._headline(body.part(0, 0, head := rng.between(25, 110), body.shape[1]))
        self._fill(body.part(head, 0, *body.shape), 2, 8, {self._columns: 3, self.text: 2, self.picture: 1.5})

    def mount(self, leaf: Leaf) -> None:
        """Bare but for some notes at its top and bottom."""
        self.ink = any_ink(self.rng)
        for top in 0.01, 0.9:
            self._note(leaf.part(top * leaf.shape[0], 20, 0.09 * leaf.shape[0], leaf.shape[1] - 40))

    def edged_page(self, leaf: Leaf, has_edge_print: bool = True) -> None:
        """Plain text, and something at an edge if asked."""
        self.ink, self.em = any_ink(self.rng), self.rng.log_uniform(7, 20)
        if self.rng.happens(0.85):
            self.text(self._within_margins(leaf, 0.06, 0.3))
            self._note(leaf)
        if has_edge_print:
            self.rng.weighted({self._at_an_edge: 9, self._corner_marks: 1})(leaf)

    def receipt(self, leaf: Leaf) -> None:
        rng, top = self.rng, 0.0
        self.ink, self.em = any_ink(rng), leaf.shape[1] / rng.between(16, 30)
        body = self._within_margins(leaf, 0.01, 0.08)
        while top < body.shape[0] - 2 * self.em:
            block = body.part(top, 0, self.em * rng.log_uniform(2, 16), body.shape[1])
            rng.weighted({self._figures: 7, self.text: 3, self._headline: 1, self._ornament: 1.5})(block)
            top += block.shape[0] + self.em * rng.between(0, 2)
        if rng.happens(0.2):  # the stripe that warns of the roll's end
            stripe = leaf.part(0, rng.pick((0, 0.92)) * leaf.shape[1], leaf.shape[0], 0.08 * leaf.shape[1])
            stripe.darken(np.full(stripe.pixels.shape, any_colour(rng, rng.between(0.1, 0.6)), np.uint8))
            stripe.labels[:] |= TINT

    def card(self, leaf: Leaf) -> None:
        """A business, identity or bank card."""
        rng = self.rng
        self.ink, self.em = any_ink(rng), rng.log_uniform(14, 36)
        if rng.happens(0.25):
            self._panel(leaf, is_solid=True)
            return
        if rng.happens(0.5):
            tones = as_bytes(0.5 + 0.4 * rng.noise(rng.log_uniform(10, 400), 2, leaf.shape))
            leaf.pixels[:], leaf.labels[:] = mapped(tones, any_tint(rng), any_tint(rng)), PAPER | TINT
        weights = {self.text: 6, self._headline: 1, self.picture: 1.5, self._panel: 1, self._blank: 2}
        self._fill(self._within_margins(leaf, 0.03, 0.1), 2, 15, weights)
        if rng.happens(0.3):
            self._at_an_edge(leaf)

    def _dark_page(self, leaf: Leaf) -> None:
        """Light lettering on a solid, such as a slide or a negative, of which the margins are no surround."""
        rng, printed = self.rng, Leaf.white(*leaf.shape)
        self.ink = (0, 0, 0)
        self._fill(
            self._within_margins(printed),
            rng.integer(0, 3),
            15,
            {self.text: 5, self._headline: 1, self._blank: 1},
        )
        self._note(printed)
        solid = any_colour(rng, rng.pick((0, 0, 0.9)), rng.log_uniform(0.02, 0.45))
        leaf.pixels[:], leaf.labels[:] = mapped(luminance(printed.pixels), (245, 245, 245), solid), TINT
        leaf.labels[printed.labels & TEXT > 0] |= TEXT
        leaf.labels[printed.labels == TEXT] = TEXT

    def _ledger(self, leaf: Leaf) -> None:
        """Columns with narrow gaps, or a table without rules. Neither is a spread, however wide the sheet."""
        rng, body = self.rng, self._within_margins(leaf, 0.03, 0.12)
        self.em = min(self.em, 13)
        if rng.happens(0.25):
            self._figures(body)
            return
        count, gap = rng.weighted({2: 5, 3: 1, 4: 1}), leaf.shape[1] * rng.between(0.015, 0.045)
        is_ruled, head = rng.happens(0.45), rng.between(20, 70) * rng.happens(0.3)
        gap *= 1 + is_ruled * rng.between(0, 1.2)
        pitch = (body.shape[1] + gap) / count
        for column in range(count):
            self.text(body.part(head, column * pitch, body.shape[0], pitch - gap))
            if is_ruled and column:
                rule = body.part(head, column * pitch - gap / 2, body.shape[0], 2)
                rule.write(np.full(rule.shape, rng.integer(120, 256), np.uint8), self.ink)
        if is_ruled and rng.happens(0.4):  # a table, whose rules run across too
            rules = np.zeros(leaf.shape if rng.happens(0.2) else body.shape, np.uint8)
            rules[:: rng.integer(15, 60)] = rng.integer(120, 256)
            (body if rules.shape == body.shape else leaf).write(rules, self.ink)
        if head:
            self._headline(body.part(0, 0.2 * body.shape[1], 0.7 * head, 0.6 * body.shape[1]))

    def _blocks(self, leaf: Leaf, depth: int, gap: float, axis: int = 0) -> Iterator[Leaf]:
        """Cut in turn into rows and into columns."""
        count = self.rng.integer(1, 4) if leaf.shape[axis] > 110 else 1
        if depth == 0:
            yield leaf
            return
        sizes = self.rng.uniform(0.35, 1, count)
        sizes *= (leaf.shape[axis] + gap) / sizes.sum()
        for start, size in zip(np.cumsum(sizes) - sizes, sizes - gap, strict=True):
            part = (
                leaf.part(0, start, leaf.shape[0], size) if axis else leaf.part(start, 0, size, leaf.shape[1])
            )
            yield from self._blocks(part, depth - 1, gap, 1 - axis)

    def _fill(self, leaf: Leaf, depth: int, gap: float, weights: Mapping[Any, float]) -> None:
        for block in self._blocks(leaf, depth, gap, self.rng.integer(0, 2) * (depth > 1)):
            self.rng.weighted(weights)(block)

    def _letter(self, leaf: Leaf) -> None:
        weights = {
            self.text: 14,
            self._headline: 1,
            self._blank: 2,
            self._ornament: 2,
            self._drawing: 1.6,
            self.picture: 1.5,
        }
        self._fill(self._within_margins(leaf), self.rng.integer(0, 3), self.rng.between(6, 25), weights)

    def _newspaper(self, leaf: Leaf) -> None:
        rng, body = self.rng, self._within_margins(leaf, 0, 0.06)
        self.em, banner = (
            rng.log_uniform(1.8, 12),
            rng.between(0.05, 0.25) * body.shape[0] * rng.happens(0.7),
        )
        if banner:
            self._headline(body.part(0, 0, banner, body.shape[1]))
        weights = {
            self._columns: 9,
            self._headline: 1.5,
            self.picture: rng.pick((0, 2, 4)),
            self._drawing: 0.4,
            self._panel: 0.4,
        }
        self._fill(body.part(banner + 3, 0, *body.shape), rng.integer(2, 4), rng.between(2, 8), weights)

    def _magazine(self, leaf: Leaf) -> None:
        rng = self.rng
        self.em = rng.log_uniform(5, 12)
        weights = {
            self._columns: 7,
            self.text: 2,
            self._headline: 1,
            self.picture: 4,
            self._panel: 2,
            self.chart: 2.2,
            self._table: 1,
            self._blank: 1,
        }
        self._fill(self._within_margins(leaf, 0.02, 0.1), rng.integer(1, 4), rng.between(4, 16), weights)
        if rng.happens(0.35):  # bled off the edge
            height, width = (side * rng.pick((1, rng.between(0.1, 0.6))) for side in leaf.shape)
            top, left = (
                rng.pick((0, side - size)) for side, size in zip(leaf.shape, (height, width), strict=True)
            )
            put_picture(rng, leaf.part(top, left, height, width), self.material.photographs, bleeds=True)

    def _plate(self, leaf: Leaf) -> None:
        if self.rng.happens(0.25):  # on a mount
            leaf.pixels[:] = any_tint(self.rng)
            leaf.labels[:] |= TINT
        self._captioned(self._within_margins(leaf, 0.01, self.rng.log_uniform(0.03, 0.3)), self.picture)

    def _album(self, leaf: Leaf) -> None:
        for block in self._blocks(
            self._within_margins(leaf), self.rng.integer(2, 5), self.rng.between(6, 30)
        ):
            self._captioned(block, self.picture)

    def photograph(self, leaf: Leaf) -> None:
        put_picture(self.rng, leaf, self.material.photographs, bleeds=True)
        if self.rng.happens(0.15):  # a cover's title
            title = leaf.anywhere(self.rng, 60, 0.7 * leaf.shape[1])
            title.paint(
                self.prose.block(title.shape, self.rng.log_uniform(12, 50)),
                self.rng.pick(((255, 255, 255), self.ink)),
            )

    def map(self, leaf: Leaf) -> None:
        if self.rng.happens(0.5):
            put_map(self.rng, leaf, self.prose, is_whole=True)
        else:
            body = self._within_margins(leaf, 0.01, 0.1)
            self._captioned(body, lambda part: put_map(self.rng, part, self.prose, True))
            if np.median(luminance(body.pixels)) > 245:  # a map with no tints may have no edge
                leaf.labels[leaf.labels != TEXT] |= MAP

    def _brochure(self, leaf: Leaf) -> None:
        weights = {self._panel: 6, self.picture: 1, self.chart: 1}
        self._fill(
            self._within_margins(leaf, 0, 0.05), self.rng.integer(1, 4), self.rng.pick((0, 0, 8)), weights
        )

    def _form(self, leaf: Leaf) -> None:
        weights = {self._table: 5, self._drawing: 6, self.text: 2, self._panel: 0.7, self._blank: 1}
        self._fill(self._within_margins(leaf), self.rng.integer(0, 3), self.rng.between(4, 20), weights)

    def _sparse(self, leaf: Leaf) -> None:
        for _ in range(self.rng.integer(1, 4)):
            self.rng.weighted({self._note: 3, self._stamp: 1})(leaf)
