"""Photographs and paintings, as prints, halftones and engravings."""

from collections.abc import Sequence

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.shapes import Shapes
from docscan.training.segmentation.composing.leaf import (
    BLACK,
    PAPER,
    PICTURE,
    TEXT,
    Leaf,
    any_colour,
    as_bytes,
    blended,
    brown,
    in_colour,
    light_of,
    mapped,
)
from docscan.training.simulation.rng import Rng, blurred

Shape = tuple[int, int]
WHITE_LEVEL = 248


def cutting(rng: Rng, photographs: Sequence[np.ndarray], shape: Shape) -> np.ndarray:
    """Part of a real photograph, or of a made-up one."""
    if not photographs or rng.happens(0.06):
        return _discs(rng, shape) if rng.happens(0.7) else _clouds(rng, shape)
    photograph = rng.pick(photographs)
    photograph = np.rot90(photograph, rng.integer(0, 4)) if rng.happens(0.3) else photograph
    scale = min(np.divide(photograph.shape[:2], shape)) * rng.log_uniform(0.22, 1)
    height, width = (max(2, int(side * scale)) for side in shape)
    top, left = (rng.integer(0, room + 1) for room in np.subtract(photograph.shape[:2], (height, width)))
    part = np.ascontiguousarray(photograph[top : top + height, left : left + width])
    return cv2.resize(part, shape[::-1], interpolation=cv2.INTER_AREA if scale > 1.5 else cv2.INTER_LINEAR)


def _discs(rng: Rng, shape: Shape) -> np.ndarray:
    """Things of all sizes that hide one another, which is what gives photographs their statistics."""
    pixels, strength = np.full((*shape, 3), 128, np.uint8), rng.between(0, 0.9)
    for size in sorted((rng.log_uniform(0.01, 0.5) for _ in range(rng.integer(20, 160))), reverse=True):
        centre = rng.uniform(0, shape[::-1]).astype(int).tolist()
        radii = [1 + int(size * max(shape) * rng.between(0.1, 1)) for _ in range(2)]
        colour = any_colour(rng, strength * rng.between(0, 1), rng.between(0.05, 1))
        cv2.ellipse(pixels, centre, radii, rng.between(0, 180), 0, 360, colour, -1)
    shade = 0.85 + 0.15 * rng.noise(max(shape) / rng.between(3, 12), 3, shape)
    return blurred(cv2.multiply(pixels, in_colour(as_bytes(shade)), scale=1 / 255), rng.between(0.4, 2))


def _clouds(rng: Rng, shape: Shape) -> np.ndarray:
    feature, colourful = max(shape) / rng.between(1.5, 7), rng.between(0, 0.25)
    light = 0.5 + 0.22 * rng.noise(feature, rng.integer(1, 5), shape)
    return cv2.merge([as_bytes(light + colourful * rng.noise(feature, 1, shape)) for _ in range(3)])


def blob(rng: Rng, shape: Shape, softness: float, raggedness: float = 0.15) -> np.ndarray:
    """The cover of an oval, more or less, that fills the shape."""
    down, across = (np.linspace(-1, 1, side, dtype=np.float32) for side in shape)
    power = rng.between(2, 4) if raggedness else 2
    radius = (np.abs(down[:, None]) ** power + np.abs(across) ** power) ** (1 / power)
    radius += raggedness * (1 + rng.noise(max(shape) / 4, 3, shape))
    return as_bytes((0.98 - radius) / softness)


def scene(rng: Rng, photographs: Sequence[np.ndarray], shape: Shape) -> np.ndarray:
    # A cutting of bare sky is no picture, so the livelier of two is taken, and its tones are spread.
    pixels = max(
        (cutting(rng, photographs, shape) for _ in range(2)), key=lambda each: luminance(each)[::4, ::4].std()
    )
    pixels, kind = (
        cv2.normalize(pixels, pixels, 0, 255, cv2.NORM_MINMAX),
        rng.weighted({"plain": 6, "sitter": 2.5, "sky": 1.5}),
    )
    if kind != "plain":
        level = rng.between(0.75, 1) if kind == "sky" else rng.between(0.05, 0.95)
        backdrop = in_colour(as_bytes(level + rng.between(0, 0.08) * rng.noise(max(shape) / 2, 2, shape)))
        if kind == "sitter":
            rise = rng.integer(0, shape[0] / 2)
            cover = blob(rng, (shape[0] + rise, shape[1]), 0.03, rng.between(0.15, 0.3))[: shape[0]]
        else:
            depth = np.linspace(0, 1, shape[0], dtype=np.float32)[:, None] - rng.between(0.15, 0.6)
            cover = as_bytes(30 * depth + rng.between(0, 3) * rng.noise(shape[1] / 5, 3, shape))
        pixels = blended(backdrop, pixels, cover)
    dark = rng.between(0, 0.3) if rng.happens(0.8) else rng.between(0.3, 0.62)
    light = rng.between(0.85, 1.25) if rng.happens(0.8) else rng.between(dark + 0.3, 1)
    curve = dark + (light - dark) * np.linspace(0, 1, 256) ** rng.log_uniform(0.55, 2)
    return cv2.LUT(pixels, as_bytes(curve))


def _screen(rng: Rng, shape: Shape, period: float, bend: float) -> np.ndarray:
    """A wave from -1 to 1, whose crests bend as an engraver's lines do."""
    angle = rng.between(0, np.pi)
    down, across = (np.arange(side, dtype=np.float32) for side in shape)
    phase = down[:, None] * np.float32(np.sin(angle)) + across * np.float32(np.cos(angle))
    return np.sin((phase + bend * rng.noise(50, 1, shape)) * np.float32(2 * np.pi / period))


def printed(rng: Rng, pixels: np.ndarray, engraved: float) -> np.ndarray:
    """As much of a screen, a dither or the burin's lines as is left in a thumbnail."""
    shape, grey = (pixels.shape[0], pixels.shape[1]), luminance(pixels)
    if rng.happens(engraved):
        tones = cv2.equalizeHist(grey) * np.float32(1 / 255)
        tones = tones * rng.between(0.6, 1) + rng.between(0, 0.25) + 2.5 * (tones - blurred(tones, 1.5))
        lines = _screen(rng, shape, rng.log_uniform(2, 4.5), rng.between(0, 10))
        tones += rng.between(0.05, 0.3) * lines + rng.between(0, 0.2) * rng.noise(2, 1, shape)
        ink = mapped(as_bytes(0.5 + (tones - 0.5) * rng.between(1, 2.2)), BLACK, (255, 255, 255))
        return cv2.multiply(ink, pixels // 2 + 127, scale=1 / 255) if rng.happens(0.2) else ink
    if rng.happens(0.08):  # drawn, and coloured in
        flat = cv2.medianBlur(pixels, 5)
        lines = cv2.Canny(cv2.equalizeHist(luminance(flat)), 80, rng.between(120, 300))
        bright = cv2.addWeighted(flat, 2.2, in_colour(luminance(flat)), -1.3, rng.between(30, 90))
        return cv2.multiply(bright, light_of(blurred(lines, 0.6), brown(rng, 0.8)), scale=1 / 255)
    toning = rng.weighted({"own": 3, "other": 1, "grey": 5, "sepia": 2})
    if toning == "other":
        pixels = np.ascontiguousarray(pixels[..., rng.permutation(3)])
    elif toning != "own":
        pixels = mapped(grey, brown(rng, 0.88) if toning == "sepia" else (0, 0, 0), (255, 255, 255))
    if rng.happens(0.22):  # copied or filmed
        curve = 0.5 + (np.linspace(0, 1, 256) - rng.between(0.35, 0.6)) * rng.between(1.5, 4)
        pixels = cv2.LUT(pixels, as_bytes(curve))
    if rng.happens(0.35):
        period = rng.log_uniform(2, 7)
        dots = _screen(rng, shape, period, 0) * _screen(rng, shape, period, 0)
        ripple = rng.log_uniform(0.02, 0.25) * (dots + rng.between(0, 0.6) * rng.noise(1, 1, shape))
        pixels = cv2.addWeighted(pixels, 1, in_colour(as_bytes(0.5 + ripple)), 1, -128)
    return pixels


def put_picture(rng: Rng, leaf: Leaf, photographs: Sequence[np.ndarray], bleeds: bool = False) -> None:
    form = "rectangle" if bleeds else rng.weighted({"rectangle": 7, "oval": 2, "vignette": 1.5, "cut out": 1})
    pixels = printed(rng, scene(rng, photographs, leaf.shape), 0.55 if form == "vignette" else 0.12)
    if form == "rectangle":
        leaf.pixels[:], leaf.labels[:] = pixels, PICTURE
        if not bleeds and rng.happens(0.2):
            frame = cv2.rectangle(
                np.zeros(leaf.shape, np.uint8), (0, 0, *leaf.shape[::-1]), 255, rng.integer(1, 4)
            )
            leaf.darken(light_of(frame, BLACK))
        elif not bleeds:  # a white sky cannot be told from the paper above it
            whites, is_rim = Shapes(luminance(pixels) > WHITE_LEVEL), np.ones(leaf.shape, bool)
            is_rim[1:-1, 1:-1] = False
            leaf.labels[whites.only(whites.totals(is_rim) > 0)] |= PAPER
        return
    softness = rng.log_uniform(0.03, 0.3) if form == "vignette" else 0.02
    cover = blob(rng, leaf.shape, softness, 0 if form == "oval" else rng.between(0.05, 0.25))
    if form == "cut out" and rng.happens(0.3):  # painted in patches, on the bare paper
        patches = rng.noise(max(leaf.shape) / rng.between(3, 9), 3, leaf.shape)
        pixels = blended(pixels, (255, 255, 255), as_bytes(4 * patches - rng.between(0, 3)))
    leaf.paint(cover, pixels)
    leaf.labels[dilated(cover > 0, 3)] |= PICTURE | TEXT | PAPER
    leaf.labels[eroded(cover > 60, 3)] = PICTURE
