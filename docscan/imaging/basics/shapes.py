"""The connected shapes of a mask, numbered from 0 in the order of their first pixels."""

from functools import cached_property

import numpy as np

from docscan.imaging.basics import _runs


class Shapes:
    def __init__(self, mask: np.ndarray, by_corners: bool = True) -> None:
        self._shape = mask.shape
        self._runs, self._count = _runs.find(np.ascontiguousarray(mask).view(np.uint8), by_corners)

    def __len__(self) -> int:
        return self._count

    @cached_property
    def _bounds(self) -> np.ndarray:
        return _runs.bounds(self._runs, self._count)

    @property
    def corners(self) -> np.ndarray:
        """Left and top."""
        return self._bounds[:, :2]

    @property
    def sizes(self) -> np.ndarray:
        """Width and height."""
        return np.asarray(self._bounds[:, 2:4] - self.corners)

    @property
    def areas(self) -> np.ndarray:
        return self._bounds[:, 4]

    @property
    def centres(self) -> np.ndarray:
        """The mean column and row."""
        row, start, end, shape = self._runs.T
        sums = [
            np.bincount(shape, at * (end - start), self._count) for at in ((start + end - 1) / 2, 1.0 * row)
        ]
        return np.asarray(np.column_stack(sums) / self.areas[:, None])

    def totals(self, cells: np.ndarray, side: int = 1) -> np.ndarray:
        """Over each shape's pixels, of bools or int8 that are given for squares of `side` pixels."""
        return _runs.totals(self._runs, self._count, np.ascontiguousarray(cells).view(np.int8), side)

    def only(self, chosen: np.ndarray) -> np.ndarray:
        """A mask of the shapes for which `chosen` is True."""
        mask = np.zeros(self._shape, np.uint8)
        _runs.paint(self._runs, chosen.view(np.uint8), mask, 1)
        return mask.view(bool)

    def erase(self, chosen: np.ndarray, mask: np.ndarray) -> None:
        _runs.paint(self._runs, chosen.view(np.uint8), mask.view(np.uint8), 0)

    def cut_out(self, names: np.ndarray, corners: np.ndarray, frames: np.ndarray, pixels: np.ndarray) -> None:
        """Paint shapes into bitmaps that hold them whole, and whose top left lies at `corners` of the mask.

        A row of `frames` begins with a bitmap's start in `pixels` and its width.
        """
        places, starts, widths = np.zeros((self._count, 2), np.int64), frames[:, 0], frames[:, 1]
        places[names] = np.column_stack([starts - corners[:, 1] * widths - corners[:, 0], widths])
        _runs.cut_out(self._runs, places, pixels)
