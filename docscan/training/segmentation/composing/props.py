"""Things beside and on a sheet: grey scales, rulers, labels, lamps, clutter, clips and hands."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.training.segmentation.composing.leaf import (
    OUTSIDE,
    PAPER,
    Colour,
    Cutout,
    Leaf,
    any_colour,
    as_bytes,
    in_colour,
    mapped,
)
from docscan.training.segmentation.composing.pictures import blob, cutting
from docscan.training.simulation.prose import Prose
from docscan.training.simulation.rng import Rng, blurred


@dataclass(frozen=True)
class Props:
    rng: Rng
    prose: Prose
    photographs: Sequence[np.ndarray]

    def in_a_library(self) -> Cutout:
        kinds = {self._grey_scale: 6, self._ruler: 3, self._label: 2, self._lamp: 2, self._rail: 2}
        return self.rng.weighted(kinds)().turned(self.rng.pick((0, 90)) + self.rng.normal(0, 2))

    def on_a_table(self) -> Cutout:
        kinds = {
            self._thing: 6,
            self._rail: 2,
            self._keyboard: 1.5,
            self._cable: 1,
            self._lamp: 1,
            self._label: 0.5,
        }
        return self.rng.weighted(kinds)().turned(self.rng.between(0, 360))

    def _card(self, height: float, width: float) -> tuple[Leaf, Colour]:
        """A plain card, and the colour of its lettering."""
        is_dark = self.rng.happens(0.4)
        colour = any_colour(
            self.rng, self.rng.pick((0, 0, 0.6)), 0.12 if is_dark else self.rng.between(0.6, 1)
        )
        card = Leaf.outside(np.full((int(height), int(width), 3), colour, np.uint8))
        return card, (230 if is_dark else 25,) * 3

    def _grey_scale(self) -> Cutout:
        """Or a colour chart."""
        rng, rows, columns = self.rng, self.rng.pick((1, 1, 2, 4)), self.rng.integer(6, 20)
        side, gap = rng.integer(8, 42), rng.pick((0, 2))
        colours = in_colour(np.tile(np.linspace(245, 15, columns).astype(np.uint8), (rows, 1)))
        coloured = rng.pick((0, rows - 1, rows))
        colours[:coloured] = rng.integers(20, 250, (coloured, columns, 3))
        patches = colours.repeat(side, 0).repeat(side, 1)
        patches[np.arange(len(patches)) % side < gap] = patches[
            :, np.arange(patches.shape[1]) % side < gap
        ] = 20
        if rng.happens(0.3):  # on black, so that its card does not show
            return Cutout.whole(Leaf.outside(patches))
        card, ink = self._card(len(patches) + rng.between(4, 26), patches.shape[1] + 4)
        card.paint(self.prose.block(card.shape, 7), ink)
        card.pixels[-2 - len(patches) : -2, 2:-2] = patches
        return Cutout.whole(card)

    def _ruler(self) -> Cutout:
        rng = self.rng
        (card, ink), pitch = self._card(rng.between(12, 40), rng.between(120, 650)), rng.integer(2, 5)
        marks = self.prose.block(card.shape, 7)
        marks[:, np.arange(card.shape[1]) % (10 * pitch) > 8] = 0
        marks[:5, ::pitch] = marks[:10, :: 10 * pitch] = 255
        if rng.happens(0.4):  # in black and white blocks
            marks[-6:] = np.arange(card.shape[1]) // (10 * pitch) % 2 * 255
        card.paint(marks, ink)
        return Cutout.whole(card)

    def _label(self) -> Cutout:
        card, ink = self._card(self.rng.between(14, 50), self.rng.between(40, 150))
        card.paint(self.prose.block(card.shape, self.rng.between(7, 16)), ink)
        return Cutout.whole(card)

    def _lamp(self) -> Cutout:
        """Or its glare."""
        rng, shape = self.rng, (int(self.rng.log_uniform(15, 200)), int(self.rng.log_uniform(40, 400)))
        light = np.full((*shape, 3), any_colour(rng, rng.between(0, 0.25), rng.between(0.6, 1)), np.uint8)
        return Cutout(Leaf.outside(light), blob(rng, shape, rng.log_uniform(0.05, 1), 0.03))

    def _rail(self) -> Cutout:
        """A round or flat bar, such as a pen or a part of a copy stand."""
        rng, shape = self.rng, (int(self.rng.log_uniform(6, 70)), int(self.rng.log_uniform(120, 900)))
        sheen = (
            0.7
            + rng.between(0, 0.3) * rng.noise(shape[0] / 2, 2, (shape[0], 1))
            + 0.05 * rng.noise(90, 2, shape)
        )
        colour = any_colour(rng, rng.pick((0, 0, 0.8)), rng.between(0.1, 1))
        return Cutout.whole(Leaf.outside(mapped(as_bytes(sheen), (0, 0, 0), colour)))

    def _thing(self) -> Cutout:
        rng = self.rng
        shape = int(rng.log_uniform(30, 300)), int(rng.log_uniform(30, 300))
        thing = Leaf.outside(cutting(rng, self.photographs, shape))
        if rng.happens(0.5):  # of one colour, like a cup or a phone
            thing.paint(
                np.full(shape, 220, np.uint8), any_colour(rng, rng.pick((0, 0.7)), rng.between(0.05, 1))
            )
        return (
            Cutout(thing, blob(rng, shape, 0.03, rng.pick((0, 0.02, 0.2))))
            if rng.happens(0.7)
            else Cutout.whole(thing)
        )

    def _keyboard(self) -> Cutout:
        rng = self.rng
        (card, ink), side = self._card(rng.between(100, 220), rng.between(250, 500)), rng.integer(20, 45)
        down, across = np.indices(card.shape)
        down, across = down % side, (across + down // side * side // 3) % side
        card.paint(self.prose.block(card.shape, 8) * (np.maximum(down, across) < side // 2), ink)
        card.paint((np.minimum(down, across) < 4) * np.uint8(255), (rng.between(0, 200),) * 3)
        return Cutout.whole(card)

    def _cable(self) -> Cutout:
        card, path = self._card(300, 500)[0], self.rng.uniform(0, (500, 300), (5, 2))
        points = cv2.resize(path, (2, 60), interpolation=cv2.INTER_CUBIC).astype(np.int32)
        cover = cv2.polylines(
            np.zeros(card.shape, np.uint8), [points], False, 255, self.rng.integer(2, 8), cv2.LINE_AA
        )
        return Cutout(card, cover)

    def hand(self, width: int) -> Cutout:
        """A thumb or some fingers of this `width`, on an arm. They point up, and end near the middle."""
        rng, shape = self.rng, (24 * width, 8 * width)
        cover, count = np.zeros(shape, np.uint8), rng.weighted({1: 5, 2: 1, 4: 1.5})
        for finger in range(count):
            x = 4 + 1.1 * (finger - (count - 1) / 2)
            ends = np.multiply([(x + rng.normal(0, 0.2), 12 + rng.between(0.5, 1.2)), (x, 16)], width)
            cv2.polylines(cover, [ends.astype(np.int32)], False, 255, width)
        wrist = np.multiply([(4 + rng.normal(0, 0.7), 17.2), (4, 24)], width)
        cv2.polylines(cover, [wrist.astype(np.int32)], False, 255, 4 * width)
        shade = (
            0.45 + 0.5 * blurred(cover, width / 4) * np.float32(1 / 255) + 0.04 * rng.noise(width, 2, shape)
        )
        skin = np.multiply((1, rng.between(0.66, 0.84), rng.between(0.52, 0.74)), rng.between(90, 255))
        colour = (
            tuple(skin) if rng.happens(0.88) else any_colour(rng, rng.between(0, 0.6), rng.between(0.5, 1))
        )
        return Cutout(Leaf.outside(mapped(as_bytes(shade), (0, 0, 0), colour)), blurred(cover, 1))

    def clip(self) -> Cutout:
        """A clip, a weight or a clear strap. It is small enough to pass for either surround or paper."""
        rng = self.rng
        clip = self._card(rng.between(30, 110), rng.between(6, 34))[0]
        clip.darken(as_bytes(0.85 + 0.15 * rng.noise(8, 1, (1, clip.shape[1])) + np.zeros(clip.shape)))
        clip.labels[:] = OUTSIDE | PAPER
        return Cutout(clip, np.full(clip.shape, rng.pick((255, 255, 100)), np.uint8))
