"""What is added to a page: notes, stamps, marginalia, and print at an edge that could pass for surround."""

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated
from docscan.training.segmentation.composing import line_art
from docscan.training.segmentation.composing.blocks import Blocks
from docscan.training.segmentation.composing.leaf import (
    OUTSIDE,
    PAPER,
    PICTURE,
    TEXT,
    TINT,
    Leaf,
    any_colour,
    any_ink,
)
from docscan.training.segmentation.composing.pictures import put_picture


class Additions(Blocks):
    def _additions(self, leaf: Leaf) -> None:
        rng = self.rng
        for add, probability in (
            (self._note, 0.25),
            (self._stamp, 0.12),
            (self._at_an_edge, 0.1),
            (self._marginalia, 0.12),
        ):
            if rng.happens(probability):
                add(leaf)
        if rng.happens(0.08):
            frame = self._within_margins(leaf, 0.01, 0.04)
            frame.write(
                cv2.rectangle(
                    np.zeros(frame.shape, np.uint8), (0, 0, *frame.shape[::-1]), 255, rng.integer(1, 8)
                ),
                self.ink,
            )

    def _note(self, leaf: Leaf) -> None:
        rng = self.rng
        if rng.happens(0.4):
            cover = line_art.scribble(rng, (rng.integer(8, 50), rng.integer(25, 160)))
        else:
            cover = self.prose.word(rng.log_uniform(7, 28), rng.log_uniform(1, 14))
        cover = cover if rng.happens(0.85) else np.ascontiguousarray(cover.T)
        leaf.anywhere(rng, *cover.shape).write(cover, any_ink(rng))

    def _stamp(self, leaf: Leaf) -> None:
        part = leaf.anywhere(self.rng, self.rng.between(30, 90), self.rng.between(40, 130))
        if min(part.shape) > 4:
            part.write(
                line_art.stamp(self.rng, part.shape, self.prose),
                any_colour(self.rng, self.rng.between(0, 0.7), 0.65),
            )

    def _marginalia(self, leaf: Leaf) -> None:
        """Notes hard by the edge, some of them beyond a rule: all that a facing page's strip is not."""
        rng, width = self.rng, self.rng.between(0.06, 0.16) * leaf.shape[1]
        margin = leaf.part(0, rng.pick((0, leaf.shape[1] - width)), leaf.shape[0], width)
        if (margin.labels & PICTURE).any():
            return
        margin.pixels[:], margin.labels[:] = 255, PAPER
        for _ in range(rng.integer(1, 6)):
            note = margin.anywhere(rng, rng.log_uniform(10, 150), width - rng.between(2, 12))
            note.write(self.prose.block(note.shape, min(10, self.em)), self.ink)
        if rng.happens(0.4):
            inner = margin.part(0, rng.pick((0, width)), leaf.shape[0], 2)
            inner.write(np.full(inner.shape, rng.integer(80, 256), np.uint8), self.ink)

    def _corner_marks(self, leaf: Leaf) -> None:
        """Squares for registration. The lid shows in corners too, but as wedges."""
        side, inset = self.rng.integer(5, 20), self.rng.integer(1, 20) * self.rng.happens(0.4)
        for quarters in range(4):
            mark = leaf.turned(quarters).part(inset, inset, side, side)
            mark.pixels[:], mark.labels[:] = self.ink, TINT | TEXT

    def plain_strip(self, leaf: Leaf) -> None:
        """A banner without its lettering, which is the lid. It may lie a little inside the frame."""
        rng, side = self.rng, leaf.turned(self.rng.integer(0, 4))
        inset = rng.integer(3, 17) * rng.happens(0.5)
        depth = int(rng.between(10, 45) if inset else rng.log_uniform(8, 120))
        if (side.labels[: inset + depth + 4] & PAPER == 0).mean() > 0.05:  # it would merge with print
            return
        side.pixels[inset : inset + depth] = any_colour(rng, rng.between(0, 0.1), rng.log_uniform(0.02, 0.3))
        side.labels[: inset + depth] = OUTSIDE

    def _at_an_edge(self, leaf: Leaf) -> None:
        """What could pass for the surround: a banner, a block or a tab, a bar, a rule or a night scene."""
        rng, side = self.rng, leaf.turned(self.rng.integer(0, 4))
        kind = rng.weighted({"banner": 5, "block": 4, "tab": 2.5, "bar": 2, "rule": 1, "night": 3})
        depths = {"bar": (4, 40), "rule": (1, 5), "block": (12, 120), "tab": (4, 20)}
        lengths = {"block": (0.12, 0.8), "tab": (0.04, 0.25)}  # of the side
        depth = rng.log_uniform(*depths.get(kind, (20, 180)))
        length = side.shape[1] * (rng.log_uniform(*lengths[kind]) if kind in lengths else 1)
        left = rng.between(0.1, 0.9) * (side.shape[1] - length)
        top = rng.between(*{"bar": (30, 70), "rule": (8, 40)}.get(kind, (0, 0)))
        place = side.part(top, left, depth, length)
        panel = Leaf.white(*place.shape)
        panel.pixels[:], panel.labels[:] = (
            any_colour(rng, rng.pick((0, 0.9)), rng.log_uniform(0.03, 0.5)),
            TINT if kind == "banner" else TINT | TEXT,
        )
        if kind == "night" and depth > 30:
            put_picture(rng, panel, self.material.photographs, bleeds=True)
            panel.pixels[:] = cv2.normalize(
                panel.pixels, panel.pixels, 0, rng.between(60, 130), cv2.NORM_MINMAX
            )
        elif kind in ("banner", "night") or (kind in ("block", "bar") and rng.happens(0.3)):
            word = self.prose.word(max(7, min(depth / 2, rng.log_uniform(8, 40))), rng.log_uniform(0.7, 35))
            # The frame may cut off the outermost pixels.
            label = panel.part(min(14, depth / 3), 14, depth, length - 28).anywhere(rng, *word.shape)
            label.paint(word := cv2.resize(word, label.shape[::-1]), (255, 255, 255))
            label.labels[:] |= TEXT
            label.labels[dilated(word > 60, 5)] = TEXT
        place.pixels[:], place.labels[:] = panel.pixels, panel.labels
        if kind == "bar":  # with a heading beyond it
            head, word = (
                side.part(0, 0, top, side.shape[1]),
                self.prose.word(max(6, top / 3), rng.log_uniform(3, 20)),
            )
            head = Leaf(*(np.ascontiguousarray(each) for each in (head.pixels, head.labels)))
            head.part(top / 4, 0, *head.shape).anywhere(rng, *word.shape).write(word, self.ink)
            side.pixels[: head.shape[0]], side.labels[: head.shape[0]] = head.pixels, head.labels
