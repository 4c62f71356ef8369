"""Maps, plans and charts: line work and lettering, mostly over tints."""

import cv2
import numpy as np

from docscan.imaging.basics.morphology import gradient
from docscan.training.segmentation.composing.leaf import (
    BLACK,
    MAP,
    Colour,
    Leaf,
    any_colour,
    any_ink,
    any_tint,
    as_bytes,
    blended,
    brown,
    in_colour,
    light_of,
)
from docscan.training.segmentation.composing.line_art import point, scatter_words
from docscan.training.segmentation.composing.pictures import Shape
from docscan.training.simulation.prose import Prose
from docscan.training.simulation.rng import Rng, blurred


def _lands(rng: Rng, shape: Shape) -> np.ndarray:
    feature, octaves = max(shape) / rng.between(1.2, 5), rng.pick((1, 3, 4, 4))
    heights = [rng.noise(feature, octaves, shape) for _ in range(rng.integer(2, 7))]
    heights[0] += rng.between(0, 1)
    return np.argmax(heights, axis=0).astype(np.uint8)


def _plots(rng: Rng, shape: Shape) -> np.ndarray:
    """Blocks of houses between streets, which are 0."""
    side = int(1.5 * max(shape)) + 4
    plots, pitch = np.zeros((side, side), np.uint8), rng.log_uniform(22, 200)
    for _ in range(min(900, int(rng.between(2, 9) * (side / pitch) ** 2))):
        size = (pitch * rng.uniform(0.1, 0.7, 2)).astype(int).tolist()
        cv2.rectangle(plots, (*point(rng, plots.shape), *size), rng.integer(1, 6), -1)
    for view in plots, plots.T:
        view[np.arange(side) % int(pitch * rng.between(1, 1.5)) < pitch * rng.between(0.08, 0.2)] = 0
    turn = cv2.getRotationMatrix2D((side / 2, side / 2), rng.between(0, 90) * rng.happens(0.6), 1)
    turn[:, 2] = turn[:, 2] - np.subtract(side, shape[::-1]) / 2
    return cv2.warpAffine(plots, turn, shape[::-1], flags=cv2.INTER_NEAREST)


def _chart(rng: Rng, shape: Shape) -> np.ndarray:
    fields, count = np.zeros(shape, np.uint8), rng.integer(3, 10)
    is_pie, turns = rng.happens(0.3), np.sort([0, *rng.uniform(0, 360, count - 1), 360])
    for bar in range(count):
        if is_pie:
            cv2.ellipse(
                fields,
                (shape[1] // 2, shape[0] // 2),
                (min(shape) // 2,) * 2,
                0,
                turns[bar],
                turns[bar + 1],
                1 + bar % 5,
                -1,
            )
        else:
            left, right = (int(shape[1] * (bar + fraction) / count) for fraction in (0.2, 0.9))
            fields[rng.integer(0, 0.8 * shape[0]) :, left:right] = 1 + bar % 5
    return fields


def _winding(rng: Rng, shape: Shape, count: int, widest: int) -> np.ndarray:
    """Rivers, coasts and roads, which branch from one another."""
    cover, starts, wander = (
        np.zeros(shape, np.uint8),
        [np.array(point(rng, shape))],
        rng.log_uniform(0.05, 0.6),
    )
    for _ in range(count):
        steps = rng.integer(15, 120)
        heading = rng.between(0, 7) + np.cumsum(rng.normal(0, 0.06, steps))
        heading += 2.5 * blurred(rng.normal(0, wander, (steps, 1)), 1.2)[:, 0]
        start = rng.pick(starts) if rng.happens(0.6) else np.array(point(rng, shape))
        path = start + np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), 0) * max(shape) / 130
        starts.append(rng.pick(path))
        width = int(rng.log_uniform(1, widest + 1))
        for beside in (0, rng.integer(2, 6))[: 1 + rng.happens(0.25)]:
            cv2.polylines(cover, [(16 * (path + beside)).astype(np.int32)], False, 255, width, cv2.LINE_AA, 4)
    return cover


def _symbols(rng: Rng, shape: Shape) -> np.ndarray:
    """Houses, trees and hills, in clusters."""
    cover = np.zeros(shape, np.uint8)
    for _ in range(rng.integer(1, 12)):
        centre, size, kind = point(rng, shape), rng.log_uniform(1, 16), rng.integer(0, 3)
        for x, y in rng.normal(centre, max(shape) * rng.log_uniform(0.02, 0.3), (rng.integer(1, 25), 2)):
            corners = np.add((x, y), rng.normal(0, size, (5, 2))).astype(np.int32)
            if kind == 0:
                cv2.rectangle(
                    cover, (int(x), int(y), int(size) + 1, int(size * 0.7) + 1), 255, rng.pick((1, -1))
                )
            elif kind == 1:
                cv2.polylines(cover, [corners], False, 255, 1, cv2.LINE_AA)
            else:
                cv2.fillConvexPoly(cover, cv2.convexHull(corners), 170, cv2.LINE_AA)
    return cover


def _grid(rng: Rng, shape: Shape) -> np.ndarray:
    cover, pitch = np.zeros(shape, np.uint8), rng.integer(25, 140)
    cover[rng.integer(0, pitch) :: pitch] = cover[:, rng.integer(0, pitch) :: pitch] = rng.integer(50, 220)
    return cover


def put_map(rng: Rng, leaf: Leaf, prose: Prose, is_whole: bool = False) -> None:
    shape = leaf.shape
    kind = rng.weighted({_lands: 6, _plots: 2.5, _chart: 0 if is_whole else 4})
    is_plain = rng.happens(0.25)  # with little but flat tints and their borders
    fields, is_old = kind(rng, shape), not is_plain and rng.happens(0.55)
    is_tinted = kind is _chart or is_plain or rng.happens(0.55 if is_whole else 0.87)
    pen: Colour = brown(rng, rng.between(0.3, 0.85)) if is_old else rng.pick((BLACK, any_ink(rng)))
    if is_tinted:
        tints = np.array([any_tint(rng) for _ in range(6)])
        tints = (255 - (255 - tints) * rng.between(0.4, 1.5)).clip(20)
        tints[0] = 255 if rng.happens(0.2 if is_plain else 0.5) else tints[0]
        colours = tints.astype(np.uint8)[fields]
        if is_old:  # a wash is uneven, and often laid only along the borders
            wash = in_colour(as_bytes(0.8 + 0.25 * rng.noise(30, 2, shape)))
            if rng.happens(0.35):
                wash = cv2.min(
                    wash, in_colour(cv2.blur(as_bytes(gradient(fields, rng.integer(6, 24))), (7, 7)))
                )
            colours = blended(np.full_like(colours, 255), colours, wash)
        leaf.darken(colours)
    lines: np.ndarray = (gradient(fields, rng.weighted({2: 5, 3: 3, 4: 1, 5: 1})) > 0) * np.uint8(
        rng.integer(100, 256) * (not is_tinted or rng.happens(0.8))
    )
    if kind is _plots and not is_tinted:  # a town plan, with some houses inked in
        lines = cv2.max(gradient(as_bytes(fields), 2), (fields == 1) * np.uint8(rng.integer(0, 200)))
    if kind is not _chart and not is_plain:
        for _ in range(rng.integer(0, 4)):
            ink = any_colour(rng, rng.between(0.25, 0.9), rng.between(0.55, 0.95))
            leaf.darken(
                light_of(
                    _winding(rng, shape, rng.integer(1, 14), rng.pick((1, 2, 3, 12, 20))),
                    ink if is_tinted or rng.happens(0.5) else pen,
                )
            )
        lines = cv2.max(
            lines * np.uint8(is_tinted or rng.happens(0.5)),
            _winding(rng, shape, int(rng.log_uniform(2, 30)), 1),
        )
        for _ in range(rng.integer(0, 3.6)):
            leaf.darken(
                light_of(_symbols(rng, shape), pen if rng.happens(0.6) else any_colour(rng, 0.6, 0.6))
            )
        if rng.happens(0.15):  # contours
            heights = rng.noise(max(shape) / 3, 3, shape) * rng.between(1, 4)
            leaf.darken(light_of(as_bytes(gradient(np.floor(heights), 2)), brown(rng, 0.3)))
    if not is_plain and rng.happens(0.4):
        leaf.darken(light_of(_grid(rng, shape), pen if rng.happens(0.6) else any_colour(rng, 0.7, 0.85)))
    if rng.happens(0.2 if is_plain else 0.5):
        cv2.rectangle(lines, (0, 0, *shape[::-1]), 255, rng.integer(1, 4))
    count = int(shape[0] * shape[1] / rng.log_uniform(2500, 25000) + 2) * (not is_plain or rng.happens(0.5))
    scatter_words(rng, lines, prose, count, rng.log_uniform(5, 16), rng.between(0, 0.7))
    leaf.darken(light_of(blurred(lines, 0.45), pen))
    leaf.labels[:] = MAP
