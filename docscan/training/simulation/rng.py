"""The seeded random generator that all simulation draws on, and the size of a simulated page."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import TypeVar

import cv2
import numpy as np

SIDE_PIXELS = 512
Item = TypeVar("Item")


class Rng(np.random.Generator):
    """NumPy's default generator, with shorthands for the distributions that the simulation uses."""

    def __init__(self, seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def happens(self, probability: float) -> bool:
        return self.random() < probability

    def between(self, low: float, high: float) -> float:
        return float(low + (high - low) * self.random())

    def log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def integer(self, low: float, high: float) -> int:
        """Return a uniform number from `low` up to `high`, truncated."""
        return int(self.between(low, high))

    def weighted(self, weights: Mapping[Item, float]) -> Item:
        """Return a key, with a probability in proportion to its weight."""
        totals = list(accumulate(weights.values()))
        return list(weights)[bisect(totals, self.random() * totals[-1])]

    def pick(self, items: Sequence[Item]) -> Item:
        return items[int(self.integers(len(items)))]

    def noise(
        self, feature: float, octaves: int = 1, shape: tuple[int, ...] = (SIDE_PIXELS,) * 2
    ) -> np.ndarray:
        """Return fractal value noise of about unit deviation, with features up to `feature` pixels wide."""
        total = np.zeros(shape[:2], np.float32)
        for octave in range(octaves):
            cells = [min(side, int(side / feature * 3**octave) + 2) for side in total.shape]
            grid = self.standard_normal(cells, np.float32) * np.float32(0.4**octave)
            total += cv2.resize(grid, total.shape[::-1], interpolation=cv2.INTER_CUBIC)
        return total


def blurred(values: np.ndarray, sigma: float) -> np.ndarray:
    """Return a Gaussian blur, or `values` itself if `sigma` is too small to matter."""
    return cv2.GaussianBlur(values, (0, 0), sigma) if sigma > 0.2 else values
