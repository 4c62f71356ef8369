"""What a sheet lies on: a scanner's lid, a cradle, or a table of wood, cloth, stone or tiles."""

from collections.abc import Sequence

import cv2
import numpy as np

from docscan.training.segmentation.composing.leaf import Colour, any_colour, as_bytes, blended, brown, mapped
from docscan.training.segmentation.composing.pictures import Shape, cutting
from docscan.training.simulation.rng import Rng, blurred

LIDS = {"black": 10, "grey": 3, "white": 4, "colour": 1.2}
CRADLES = {"black": 10, "grey": 3, "white": 1.5, "colour": 1}
TABLES = {
    "black": 1.5,
    "grey": 1.5,
    "white": 2.5,
    "colour": 1.5,
    "wood": 6,
    "cloth": 3,
    "stone": 3,
    "tiles": 1,
    "motif": 1.5,
    "scene": 2.5,
}


def surface(rng: Rng, kind: str, shape: Shape, photographs: Sequence[np.ndarray]) -> np.ndarray:
    if kind == "scene":
        return blurred(cutting(rng, photographs, shape), rng.log_uniform(0.3, 4))
    if kind == "motif":
        return _motif(rng, shape, photographs)
    if kind not in PATTERNS:
        return plain(rng, kind, shape)
    pattern, light = PATTERNS[kind](rng, shape), _table_colour(rng, kind)
    dark = np.multiply(light, rng.between(0.2, 0.92) * rng.normal(1, 0.04, 3))
    pattern += rng.log_uniform(0.01, 0.15) * rng.noise(rng.log_uniform(1.5, 5), 1, shape)
    return mapped(as_bytes(pattern), tuple(dark) if rng.happens(0.85) else _table_colour(rng, kind), light)


def plain(rng: Rng, kind: str, shape: Shape) -> np.ndarray:
    colour = {
        "black": any_colour(rng, rng.between(0, 0.2), rng.between(0, 0.26)),
        "grey": any_colour(rng, rng.between(0, 0.08), rng.between(0.25, 0.85)),
        "white": any_colour(rng, rng.between(0, 0.04), min(1, rng.between(0.85, 1.08))),
    }.get(kind) or any_colour(rng, rng.between(0.15, 0.9), rng.between(0.2, 0.95))
    depth = rng.log_uniform(0.002, 0.15 if kind == "black" else 0.03)
    mottle = depth * rng.noise(rng.log_uniform(2, 400), 2, shape)
    return mapped(as_bytes(1 + mottle - 1.5 * depth), (0, 0, 0), colour)


def _table_colour(rng: Rng, kind: str) -> Colour:
    if rng.happens(0.85 if kind == "wood" else 0.25):
        return brown(rng, rng.between(0.08, 0.75))
    return any_colour(rng, rng.pick((0.05, 0.25, 0.8)) * rng.between(0, 1), rng.between(0.25, 1))


def _axes(rng: Rng, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's place along and across a pattern, which often lies square to the sheet."""
    angle = rng.pick((0, np.pi / 2)) + rng.normal(0, rng.pick((0.03, 0.7)))
    down, across = np.arange(shape[0], dtype=np.float32)[:, None], np.arange(shape[1], dtype=np.float32)
    cos, sin = np.float32(np.cos(angle)), np.float32(np.sin(angle))
    return across * cos + down * sin, down * cos - across * sin


def _wood(rng: Rng, shape: Shape) -> np.ndarray:
    along, across = _axes(rng, shape)
    grain = rng.noise(rng.log_uniform(3, 50), 3, (256, 256))
    if rng.happens(0.35):  # planks
        grain = grain + rng.noise(120, 1, (256, 1))
        grain[:: rng.integer(50, 256)] = -5
    bend = rng.log_uniform(0.3, 12) * rng.noise(200, 1, shape)
    along /= rng.log_uniform(6, 60)
    return 0.55 + 0.2 * cv2.remap(
        grain, along, across + bend, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
    )


def _cloth(rng: Rng, shape: Shape) -> np.ndarray:
    period, folds = rng.log_uniform(0.6, 14), rng.noise(rng.log_uniform(80, 300), 2, shape)
    weft, warp = (
        np.tanh(3 * (np.sin((axis + rng.between(0, 5) * folds) / period) + rng.pick((0, 0, 0.8))))
        for axis in _axes(rng, shape)
    )
    weave = rng.pick((weft, weft * warp, (weft + warp) / 2))
    return 0.5 + rng.between(0.05, 0.5) * weave + rng.between(0, 0.2) * folds


def _stone(rng: Rng, shape: Shape) -> np.ndarray:
    if rng.happens(0.4):  # veined
        return np.abs(rng.noise(rng.log_uniform(60, 300), 4, shape)) ** rng.between(0.2, 0.7)
    return 0.6 + rng.between(0.1, 0.5) * rng.noise(rng.log_uniform(2, 40), 3, shape)


def _tiles(rng: Rng, shape: Shape) -> np.ndarray:
    period, joint = rng.log_uniform(15, 260), rng.between(1, 4)
    along, across = ((np.abs(axis) % period / joint).clip(0, 1) for axis in _axes(rng, shape))
    return np.minimum(along, across) * (0.85 + 0.08 * rng.noise(period, 2, shape))


def _motif(rng: Rng, shape: Shape, photographs: Sequence[np.ndarray]) -> np.ndarray:
    """A printed tablecloth or a rug."""
    side = int(rng.log_uniform(12, 200))
    motif = cutting(rng, photographs, (side, side))
    motif = blended(
        motif,
        _table_colour(rng, "cloth"),
        as_bytes(rng.between(0, 2) * rng.noise(side / 3, 2, (side, side)) + 0.5),
    )
    return cv2.copyMakeBorder(motif, 0, shape[0], 0, shape[1], cv2.BORDER_REFLECT)[
        : shape[0], : shape[1]
    ].copy()


PATTERNS = {"wood": _wood, "cloth": _cloth, "stone": _stone, "tiles": _tiles}
"""Each gives levels from about 0 to 1."""
