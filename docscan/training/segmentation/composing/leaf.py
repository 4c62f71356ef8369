"""A piece of paper with its labels, and the ways to put ink on it."""

from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics.morphology import closed, dilated
from docscan.imaging.segmentation.thumbnail import Part
from docscan.training.simulation.rng import Rng

OUTSIDE, PAPER, TEXT, TINT, MAP, PICTURE = (np.uint8(1 << part) for part in Part)
"""A label has a bit for each answer that counts as right."""
GUTTER = np.uint8(1 << len(Part))  # a further bit, which is set along the fold of a spread
BLACK = (25, 25, 25)
Colour = tuple[float, ...]


@dataclass(frozen=True)
class Leaf:
    pixels: np.ndarray
    labels: np.ndarray

    @classmethod
    def white(cls, height: int, width: int) -> "Leaf":
        return cls(np.full((height, width, 3), 255, np.uint8), np.full((height, width), PAPER))

    @classmethod
    def outside(cls, pixels: np.ndarray) -> "Leaf":
        return cls(pixels, np.full(pixels.shape[:2], OUTSIDE))

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    def part(self, top: float, left: float, height: float, width: float) -> "Leaf":
        """A view, of two pixels each way at least."""
        top, left = (int(np.clip(at, 0, side - 2)) for at, side in zip((top, left), self.shape, strict=True))
        place = np.s_[top : top + max(2, int(height)), left : left + max(2, int(width))]
        return Leaf(self.pixels[place], self.labels[place])

    def anywhere(self, rng: Rng, height: float, width: float) -> "Leaf":
        top, left = (rng.between(0, max(0, room)) for room in np.subtract(self.shape, (height, width)))
        return self.part(top, left, height, width)

    def copy(self) -> "Leaf":
        return Leaf(self.pixels.copy(), self.labels.copy())

    def turned(self, quarters: int) -> "Leaf":
        """A view, turned counter-clockwise."""
        return Leaf(np.rot90(self.pixels, quarters), np.rot90(self.labels, quarters))

    def mirrored(self) -> "Leaf":
        return Leaf(cv2.flip(self.pixels, 1), cv2.flip(self.labels, 1))

    def resized(self, height: float, width: float) -> "Leaf":
        size = max(2, round(width)), max(2, round(height))
        return Leaf(
            cv2.resize(self.pixels, size, interpolation=cv2.INTER_AREA),
            cv2.resize(self.labels, size, interpolation=cv2.INTER_NEAREST_EXACT),
        )

    def beside(self, right: "Leaf") -> "Leaf":
        return Leaf(np.hstack([self.pixels, right.pixels]), np.hstack([self.labels, right.labels]))

    def darken(self, light: np.ndarray) -> None:
        self.pixels[:] = cv2.multiply(self.pixels, in_colour(light), scale=1 / 255)

    def paint(self, cover: np.ndarray, colour: Colour | np.ndarray) -> None:
        self.pixels[:] = blended(self.pixels, colour, cover)

    def write(self, cover: np.ndarray, ink: Colour) -> None:
        cover = cover[: self.shape[0], : self.shape[1]]
        part = self.part(0, 0, *cover.shape)
        if part.shape == cover.shape:
            part.darken(light_of(cover, ink))
            part.mark(cover > 24)

    def mark(self, inked: np.ndarray) -> None:
        """Bare paper becomes text. Between the lines and around them, either will do."""
        is_bare, text = (self.labels & PAPER) > 0, dilated(inked, 3)
        self.labels[dilated(closed(text, 11), 7) & is_bare] |= TEXT
        self.labels[closed(text, 3) & is_bare] = TEXT


@dataclass(frozen=True)
class Cutout:
    """A thing of any shape, which can be laid on a leaf."""

    leaf: Leaf
    cover: np.ndarray

    @classmethod
    def whole(cls, leaf: Leaf) -> "Cutout":
        return cls(leaf, np.full(leaf.shape, 255, np.uint8))

    def scaled(self, scale: float) -> "Cutout":
        leaf = self.leaf.resized(*np.multiply(self.leaf.shape, scale))
        return Cutout(leaf, cv2.resize(self.cover, leaf.shape[::-1]))

    def bent(self, x: np.ndarray, y: np.ndarray) -> "Cutout":
        """Each pixel is taken from the place (`x`, `y`)."""
        pixels = cv2.remap(self.leaf.pixels, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        labels = cv2.remap(self.leaf.labels, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
        return Cutout(Leaf(pixels, labels), cv2.remap(self.cover, x, y, cv2.INTER_LINEAR))

    def turned(self, degrees: float) -> "Cutout":
        """Counter-clockwise about its centre, on a larger leaf."""
        size = np.array(self.leaf.shape[::-1])
        turn = cv2.getRotationMatrix2D((size / 2).tolist(), degrees, 1)
        grown = np.ceil(np.abs(turn[:, :2]) @ size).astype(int) + 2
        turn[:, 2] += (grown - size) / 2
        pixels, labels = (
            cv2.warpAffine(plane, turn, grown.tolist(), flags=flags, borderMode=cv2.BORDER_REPLICATE)
            for plane, flags in ((self.leaf.pixels, cv2.INTER_LINEAR), (self.leaf.labels, cv2.INTER_NEAREST))
        )
        return Cutout(Leaf(pixels, labels), cv2.warpAffine(self.cover, turn, grown.tolist()))

    def lay_on(self, ground: Leaf, centre: np.ndarray) -> None:
        """`centre` is (x, y). What falls beyond the ground is left off."""
        if (overlap := overlap_of(ground.shape, self.leaf.shape, centre)) is not None:
            there, own = overlap
            ground.pixels[there] = blended(ground.pixels[there], self.leaf.pixels[own], self.cover[own])
            np.copyto(ground.labels[there], self.leaf.labels[own], where=self.cover[own] > 127)

    def cast_shadow(self, rng: Rng, ground: Leaf, centre: np.ndarray, lift: float) -> None:
        """`lift` is its height above the ground."""
        spread = 2 * round(lift) + 1
        shadow = cv2.blur(np.pad(self.cover, spread), (spread, spread))
        place = centre + rng.normal(0, 0.6 * lift, 2)
        if (overlap := overlap_of(ground.shape, shadow.shape, place)) is not None:
            there, own = overlap
            light = cv2.convertScaleAbs(shadow[own], alpha=-rng.between(0.15, 0.75), beta=255)
            Leaf(ground.pixels[there], ground.labels[there]).darken(light)


Window = tuple[slice, ...]


def overlap_of(
    ground: tuple[int, ...], shape: tuple[int, ...], centre: np.ndarray
) -> tuple[Window, Window] | None:
    """Where a thing of this `shape` meets the ground: in the ground's pixels, and in its own."""
    corner = np.rint(centre[::-1] - np.divide(shape, 2)).astype(int)
    start, stop = np.maximum(corner, 0), np.minimum(corner + shape, ground)
    if (stop <= start).any():
        return None
    return tuple(map(slice, start, stop)), tuple(map(slice, start - corner, stop - corner))


def in_colour(levels: np.ndarray) -> np.ndarray:
    return levels if levels.ndim == 3 else cv2.cvtColor(levels, cv2.COLOR_GRAY2RGB)


def as_bytes(fractions: np.ndarray) -> np.ndarray:
    return (fractions.clip(0, 1) * 255).astype(np.uint8)


def mapped(levels: np.ndarray, first: Colour, last: Colour) -> np.ndarray:
    """RGB, from one colour at level 0 to another at 255."""
    table = np.linspace(first, last, 256).clip(0, 255).astype(np.uint8)
    return cv2.LUT(in_colour(levels), table[None])


def light_of(cover: np.ndarray, ink: Colour) -> np.ndarray:
    return mapped(cover, (255, 255, 255), ink)


def blended(under: np.ndarray, over: Colour | np.ndarray, cover: np.ndarray) -> np.ndarray:
    weights = in_colour(cover)
    if isinstance(over, np.ndarray):
        above = cv2.multiply(over, weights, scale=1 / 255)
    else:
        above = mapped(weights, (0, 0, 0), over)
    return cv2.add(cv2.multiply(under, ~weights, scale=1 / 255), above)


def any_colour(rng: Rng, strength: float, lightness: float = 1) -> Colour:
    """Of any hue. Both the saturation and the value are from 0 to 1."""
    hsv = np.array([[[rng.between(0, 360), strength, lightness]]], np.float32)
    return tuple(255 * cv2.cvtColor(hsv, cv2.COLOR_HSV2RGB)[0, 0].astype(float))


def brown(rng: Rng, darkness: float) -> Colour:
    yellow = rng.between(1.1, 2.5)
    return tuple(255 * (1 - darkness) ** power for power in (yellow ** -rng.between(0.15, 0.7), 1, yellow))


def any_ink(rng: Rng) -> Colour:
    kind = rng.weighted({"black": 12, "grey": 2, "brown": 3, "colour": 2, "faint": 1})
    if kind == "brown":
        return brown(rng, rng.between(0.45, 0.9))
    if kind == "colour":
        return any_colour(rng, rng.between(0.5, 1), rng.between(0.4, 0.9))
    return (rng.between(*{"black": (0, 50), "grey": (50, 140), "faint": (140, 205)}[kind]),) * 3


def any_tint(rng: Rng) -> Colour:
    if rng.happens(0.25):
        return (rng.between(130, 232),) * 3
    return any_colour(rng, rng.log_uniform(0.1, 0.8), rng.between(0.8, 1))
