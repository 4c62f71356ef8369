"""Outlines for files: simplified by `_paths` to few points on a grid, with holes matched to their shapes."""

import math
from dataclasses import dataclass

import numpy as np

from docscan.imaging.outlines import _paths


@dataclass(frozen=True, eq=False)
class Paths:
    points: np.ndarray  # int32 (x, y) in grid steps, loop after loop
    controls: np.ndarray  # bool for each point: it controls a quadratic Bézier curve between its neighbours
    starts: np.ndarray  # int64; loop i is `points[starts[i]:starts[i + 1]]`
    steps: int  # the number of grid steps in one pixel

    def __len__(self) -> int:
        return len(self.starts) - 1


def simplified(points: np.ndarray, starts: np.ndarray, precision: float, *, curves: bool) -> Paths:
    """Simplify loops to within about `precision` pixels. Those along the edges of pixels stay exact."""
    points = np.ascontiguousarray(points, np.float32)
    if np.array_equal(points, np.rint(points)):
        return Paths(points.astype(np.int32), np.zeros(len(points), bool), starts, 1)
    steps = 2 ** math.ceil(math.log2(1 / precision))  # a power of two, to hit pixel corners and centres
    kept, controls, starts = _paths.simplify(points, starts, steps, precision, curves)
    return Paths(kept, controls, starts, steps)


def owners(paths: Paths) -> np.ndarray:
    """A loop index for each loop: for a hole, the outer loop of its shape; for any other loop, itself."""
    here = paths.points.astype(np.int64)
    following = np.arange(1, len(here) + 1)
    following[paths.starts[1:] - 1] = paths.starts[:-1]
    ahead = here[following]
    # The shoelace formula gives holes a negative area.
    areas = np.add.reduceat(here[:, 0] * ahead[:, 1] - ahead[:, 0] * here[:, 1], paths.starts[:-1])

    # What lies to the left of a hole, across the ink, is its owner or an earlier hole of the same shape.
    loops, entering = _crossings(paths, here, ahead)
    left = np.maximum.accumulate(np.where(entering, np.arange(len(loops)), 0))
    first = np.full(len(paths), len(loops))
    np.minimum.at(first, loops, np.arange(len(loops)))
    owner = np.arange(len(paths))
    holes = (areas < 0) & (first < len(loops))
    owner[holes] = loops[left[first[holes]]]
    while not np.array_equal(further := owner[owner], owner):
        owner = further
    return owner


def _crossings(paths: Paths, here: np.ndarray, ahead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each crossing of a loop with a row's centre line, in reading order: the loop, and if ink begins."""
    (x, y), (next_x, next_y) = (here / paths.steps).T, (ahead / paths.steps).T
    row, next_row = np.ceil(y - 0.5).astype(np.int64), np.ceil(next_y - 0.5).astype(np.int64)
    counts = np.abs(next_row - row)
    side = np.repeat(np.arange(len(here)), counts)
    rows = np.arange(len(side)) + (np.minimum(row, next_row) - np.cumsum(counts) + counts)[side]
    places = x[side] + (rows + 0.5 - y[side]) * (next_x - x)[side] / (next_y - y)[side]
    side = side[np.lexsort((places, rows))]
    return np.repeat(np.arange(len(paths)), np.diff(paths.starts))[side], (next_y < y)[side]
