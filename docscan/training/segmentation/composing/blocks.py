"""Fills a part of a leaf with one thing, such as text, a table or a picture, as labelled ink on white."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.training.material import Material
from docscan.training.segmentation.composing import line_art
from docscan.training.segmentation.composing.leaf import (
    MAP,
    PAPER,
    TEXT,
    TINT,
    Colour,
    Leaf,
    any_colour,
    any_ink,
    any_tint,
)
from docscan.training.segmentation.composing.maps import put_map
from docscan.training.segmentation.composing.pictures import put_picture
from docscan.training.simulation.prose import Prose
from docscan.training.simulation.rng import Rng


@dataclass
class Blocks:
    rng: Rng
    material: Material
    prose: Prose
    ink: Colour = (0, 0, 0)
    em: float = 10

    def _figures(self, leaf: Leaf) -> None:
        """Rows of entries in columns of any width."""
        rng, cover = self.rng, self.prose.block(leaf.shape, self.em)
        count = max(1, round(leaf.shape[1] / self.em / rng.between(8, 20)))
        for left in (np.arange(count) + rng.uniform(0.3, 0.8, count)) * leaf.shape[1] / count:
            cover[:, int(left) : int(left + self.em * rng.between(1, 7))] = 0
        leaf.write(cover, self.ink)

    def _within_margins(self, leaf: Leaf, least: float = 0.02, most: float = 0.16) -> Leaf:
        top, left, bottom, right = self.rng.uniform(least, most, 4) * np.tile(leaf.shape, 2)
        return leaf.part(top, left, leaf.shape[0] - top - bottom, leaf.shape[1] - left - right)

    def _captioned(self, leaf: Leaf, put: Callable[[Leaf], None]) -> None:
        height, width = leaf.shape
        caption = min(height / 3, self.rng.between(12, 45)) * self.rng.happens(0.5)
        put(leaf.part(0, 0, height - caption, width))
        if caption:
            line = leaf.part(height - caption + 5, width * self.rng.between(0, 0.4), caption, 0.6 * width)
            line.write(self.prose.block(line.shape, min(self.em, 12)), self.ink)

    def _blank(self, leaf: Leaf) -> None:
        pass

    def text(self, leaf: Leaf) -> None:
        rng = self.rng
        real = rng.weighted({"none": 5, "sheets": 3, "parts": 2})
        if not (pages := getattr(self.material, real, ())):
            leaf.write(self.prose.block(leaf.shape, self.em), self.ink)
            return
        page = rng.pick(pages)
        left, top, width, height = cv2.boundingRect(page.writing)
        scale = min(1.1, self.em / (16 if real == "sheets" else 45) * rng.between(0.8, 1.6))
        size = max(2, round(width * scale)), max(2, round(height * scale))
        ink, writing = (
            cv2.resize(layer[top : top + height, left : left + width], size, interpolation=cv2.INTER_AREA)
            for layer in (page.ink, page.writing)
        )
        rows, columns = (
            np.arange(side) % length for side, length in zip(leaf.shape, writing.shape, strict=True)
        )
        leaf.darken(ink.take(rows, 0).take(columns, 1))
        leaf.labels[leaf.labels == PAPER] |= TEXT  # not all of its writing is listed
        leaf.mark(writing.take(rows, 0).take(columns, 1) > 30)

    def _columns(self, leaf: Leaf) -> None:
        rng, (height, width) = self.rng, leaf.shape
        scale = 2 if self.em < 4 else 1  # or its lines would fall on whole pixels, and show more than they do
        count, galley = max(1, round(width / (self.em * rng.between(13, 25)))), self.prose.galley()
        cover: np.ndarray = np.zeros((scale * height, scale * width), np.uint8)
        em = scale * self.em
        for column in np.array_split(cover, min(count, width // 2), axis=1):
            column[:] = self.prose.block(column.shape, em, galley)
            column[:, -int(em) :] = 0
            column[:, -2:-1] = 255 * rng.happens(0.3 * scale)
        cover = cv2.resize(cover, (width, height), interpolation=cv2.INTER_AREA)
        if rng.happens(0.4 * scale):  # newsprint on film is nearly solid
            cover = cv2.convertScaleAbs(cover, alpha=rng.between(1.2, 2.2))
        leaf.write(cover, self.ink)
        if scale > 1:
            leaf.labels[:] = TEXT
        if min(leaf.shape) > 70 and rng.happens(0.2):  # a portrait
            self.picture(leaf.anywhere(rng, rng.between(28, 70), rng.between(24, 60)))
        if height > 60 and rng.happens(0.4):
            title = leaf.anywhere(rng, rng.between(12, 40), width / count * rng.integer(1, count + 1))
            title.pixels[:] = 255
            self._headline(title)

    def _headline(self, leaf: Leaf) -> None:
        em = min(110, max(8, leaf.shape[0] / self.rng.pick((1, 1, 2.2, 3.3))))
        cover = self.prose.block(leaf.shape, em)
        if self.rng.happens(0.4):
            cover = cv2.dilate(cover, np.ones((int(em / 16) + 1,) * 2, np.uint8))
        leaf.write(cover, self.ink if self.rng.happens(0.8) else any_ink(self.rng))

    def picture(self, leaf: Leaf) -> None:
        if min(leaf.shape) > 20:
            put_picture(self.rng, leaf, self.material.photographs)

    def chart(self, leaf: Leaf) -> None:
        if min(leaf.shape) > 50:
            put_map(self.rng, leaf, self.prose)

    def _panel(self, leaf: Leaf, is_solid: bool = False) -> None:
        rng = self.rng
        is_solid = is_solid or rng.happens(0.3)
        solid = any_colour(rng, rng.pick((0, 0, 0.9)), rng.log_uniform(0.03, 0.6))
        leaf.pixels[:], leaf.labels[:] = solid if is_solid else any_tint(rng), TINT
        inside = self._within_margins(leaf, 0.03, 0.15)
        if not is_solid and rng.happens(0.2):
            self.chart(inside)
            leaf.labels[:] |= MAP
        elif rng.happens(0.75):
            cover = self.prose.block(inside.shape, self.em * rng.log_uniform(0.9, 3))
            inside.paint(cover, (255, 255, 255) if is_solid or rng.happens(0.12) else (20, 20, 20))

    def _table(self, leaf: Leaf) -> None:
        rng = self.rng
        if rng.happens(0.15):
            leaf.write(line_art.bubbles(rng, leaf.shape), self.ink)
            return
        leaf.write(line_art.table(rng, leaf.shape, self.prose, self.em), self.ink)
        if rng.happens(0.25):  # its heading, or every other row, is tinted
            height, tint = int(2 * self.em), np.array(any_tint(rng), np.uint8)
            for top in range(0, leaf.shape[0], rng.pick((2 * height, leaf.shape[0]))):
                row = leaf.part(top, 0, height, leaf.shape[1])
                row.darken(np.full(row.pixels.shape, tint))
                row.labels[:] = TEXT | TINT

    def _drawing(self, leaf: Leaf) -> None:
        rng = self.rng
        if rng.happens(0.55):
            leaf.write(line_art.diagram(rng, leaf.shape, self.prose, min(self.em, 10)), self.ink)
        else:
            leaf.write(line_art.outline_drawing(rng, leaf.shape, self.material.photographs), self.ink)

    def _ornament(self, leaf: Leaf) -> None:
        rng = self.rng
        part = leaf.anywhere(rng, rng.log_uniform(15, 220), rng.log_uniform(40, 350))
        part.write(rng.weighted({line_art.ornament: 3, line_art.code: 1})(rng, part.shape), self.ink)
