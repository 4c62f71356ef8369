"""Simulates paper and its ageing: show-through, stains, foxing, tape, folds, ruling, dust and holes."""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.training.material import Material
from docscan.training.segmentation.composing.leaf import (
    OUTSIDE,
    PAPER,
    TEXT,
    Leaf,
    any_colour,
    as_bytes,
    brown,
    in_colour,
    light_of,
    mapped,
)
from docscan.training.segmentation.composing.line_art import point
from docscan.training.segmentation.composing.pictures import Shape
from docscan.training.simulation.rng import Rng, blurred


def paper(rng: Rng, material: Material, shape: Shape) -> np.ndarray:
    kind = rng.weighted(
        {"white": 4, "aged": 4, "coloured": 0.8, "grey": 0.8, "real": 2.5 * bool(material.sheets)}
    )
    mottle = rng.log_uniform(0.002, 0.035) * rng.noise(rng.log_uniform(1.5, 150), 2, shape)
    if rng.happens(0.1):  # laid
        mottle += rng.log_uniform(0.005, 0.03) * rng.noise(rng.log_uniform(1.5, 4), 1, (shape[0], 1))
    texture = as_bytes(1 - 1.5 * mottle.std() + mottle)
    if kind == "real":
        sheet = rng.pick(material.sheets)
        left, top, width, height = cv2.boundingRect(sheet.writing)
        tones = cv2.resize(sheet.paper[top : top + height, left : left + width], shape[::-1])
        return cv2.multiply(tones, in_colour(texture), scale=1 / 255)
    colour = {
        "white": (min(255, rng.between(225, 268)),) * 3,
        "aged": brown(rng, rng.log_uniform(0.04, 0.33)),
        "coloured": any_colour(rng, rng.between(0.1, 0.5), rng.between(0.6, 1)),
        "grey": any_colour(rng, rng.between(0, 0.12), rng.between(0.5, 0.88)),
    }[kind]
    return mapped(texture, (0, 0, 0), colour)


def _stains(rng: Rng, shape: Shape) -> np.ndarray:
    """Damp with its tide line, or foxing."""
    small = shape[0] // 2 + 1, shape[1] // 2 + 1
    if rng.happens(0.4):
        wet = (rng.noise(rng.log_uniform(3, 14), 2, small) - rng.between(1.3, 2.4)) / rng.between(0.3, 1)
    else:
        wet = (rng.noise(rng.log_uniform(40, 200), 4, small) - rng.between(0.2, 1.4)) / rng.log_uniform(
            0.05, 1.2
        )
    tide = rng.between(0, 0.4) * np.exp(-((wet.clip(-4, 4) - 0.7) ** 2) * 3)
    return cv2.resize(as_bytes(0.7 * wet.clip(0, 1) + tide), shape[::-1])


def _browned_edges(rng: Rng, shape: Shape) -> np.ndarray:
    down, across = (
        np.minimum(*np.linspace((0, side), (side, 0), side, dtype=np.float32).T) for side in shape
    )
    decay_pixels = rng.log_uniform(4, 120)
    rim = np.maximum(np.exp(-down / decay_pixels)[:, None], np.exp(-across / decay_pixels))
    return as_bytes(rim * (0.7 + 0.3 * rng.noise(80, 2, shape)))


def _tape(rng: Rng, shape: Shape) -> np.ndarray:
    """Of glue or sticky tape, mostly along the edges."""
    cover = np.zeros(shape, np.uint8)
    for _ in range(rng.integer(1, 7)):
        centre = list(point(rng, shape))
        if rng.happens(0.8):
            axis = rng.integer(0, 2)
            centre[axis] = rng.pick((8, shape[1 - axis] - 8))
        size, angle = (
            (rng.between(20, 60), rng.between(50, 260)),
            rng.pick((0, 90)) + rng.normal(0, 8),
        )
        cv2.fillConvexPoly(
            cover, cv2.boxPoints((centre, size, angle)).astype(np.int32), rng.integer(130, 256)
        )
    uneven = as_bytes(0.8 + rng.between(0.03, 0.3) * rng.noise(rng.log_uniform(8, 50), 2, shape))
    return cv2.blur(cv2.multiply(cover, uneven, scale=1 / 255), (int(rng.log_uniform(1, 16)),) * 2)


def _folds(rng: Rng, shape: Shape) -> np.ndarray:
    cover = np.zeros(shape, np.float32)
    for _ in range(rng.integer(1, 4)):
        view = rng.pick((cover, cover.T))
        beyond = np.arange(len(view), dtype=np.float32) - rng.between(0.15, 0.85) * len(view)
        view += np.exp(-np.abs(beyond) / np.where(beyond > 0, rng.log_uniform(1, 40), 1))[:, None]
    return as_bytes(cover * (0.6 + 0.25 * rng.noise(60, 2, shape)))


def _ruling(rng: Rng, shape: Shape) -> np.ndarray:
    cover, pitch = np.zeros(shape, np.uint8), rng.integer(6, 26)
    cover[::pitch] = 255
    cover[:, :: pitch if rng.happens(0.4) else shape[1] - rng.integer(1, shape[1] / 4)] = 255
    return cover


def dust(rng: Rng, shape: Shape) -> np.ndarray:
    cover = np.zeros(shape, np.uint8)
    for _ in range(int(rng.log_uniform(2, 300))):
        cv2.circle(cover, point(rng, shape), rng.weighted({0: 12, 1: 1}), rng.integer(40, 256), -1)
    return blurred(cover, 0.55)


def show_through(rng: Rng, leaf: Leaf, back: np.ndarray) -> None:
    """`back` is the print of the leaf's other side."""
    ghost = blurred(cv2.resize(~luminance(back)[:, ::-1], leaf.shape[::-1]), rng.log_uniform(0.35, 2))
    if rng.happens(0.45):  # soaked through in places
        soaked = as_bytes(0.5 + 0.5 * rng.noise(rng.log_uniform(3, 60), 2, leaf.shape))
        ghost = cv2.multiply(ghost, soaked, scale=1 / 160)
    darkness = rng.log_uniform(0.06, 0.36)
    leaf.darken(light_of(ghost, brown(rng, darkness) if rng.happens(0.7) else (255 * (1 - darkness),) * 3))


def age(rng: Rng, leaf: Leaf, back: np.ndarray) -> None:
    """`back` is the print of another page."""
    shape = leaf.shape
    if rng.happens(0.25 if (leaf.labels == TEXT).mean() > 0.01 else 0.6):
        show_through(rng, leaf, back)
    for harm, probability, darkness in (
        (_stains, 0.3, (0.06, 0.5)),
        (_browned_edges, 0.35, (0.06, 0.65)),
        (_tape, 0.13, (0.15, 0.75)),
        (_folds, 0.15, (0.05, 0.35)),
        (dust, 0.3, (0.2, 0.9)),
    ):
        if rng.happens(probability):
            leaf.darken(light_of(harm(rng, shape), brown(rng, rng.log_uniform(*darkness))))
    if rng.happens(0.05):
        leaf.darken(
            light_of(
                _ruling(rng, shape),
                any_colour(rng, rng.between(0.05, 0.3), rng.between(0.8, 0.95)),
            )
        )
    if rng.happens(0.1):  # punched
        x, radius, level = rng.integer(12, 35), rng.integer(4, 9), rng.pick((10, 40, 255))
        for y in np.linspace(0, shape[0], rng.integer(4, 7))[1:-1].astype(int).tolist():
            cv2.circle(leaf.pixels, (x, y), radius, (level,) * 3, -1, cv2.LINE_AA)
            leaf.labels[y - radius : y + radius, x - radius : x + radius] |= OUTSIDE | PAPER
