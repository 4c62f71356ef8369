"""Connected-component labelling of a mask, on run lengths. `_runs.pyx` has the method and its reason."""

from functools import cached_property

import numpy as np

from docscan.imaging.basics import _runs


class Shapes:
    """The connected components of a mask, numbered from 0 in raster order of their first pixels.

    They are 8-connected if `by_corners`, and otherwise 4-connected. Properties are in pixels.
    `runs` has a row of (row, start, end, component) for each run, in raster order.
    """

    def __init__(self, mask: np.ndarray, by_corners: bool = True) -> None:
        self._shape = mask.shape
        self.runs, self._count = _runs.find(np.ascontiguousarray(mask).view(np.uint8), by_corners)

    def __len__(self) -> int:
        return self._count

    @cached_property
    def _bounds(self) -> np.ndarray:
        return _runs.bounds(self.runs, self._count)

    @property
    def corners(self) -> np.ndarray:
        """The (left, top) of each bounding box, n x 2 int64."""
        return self._bounds[:, :2]

    @property
    def sizes(self) -> np.ndarray:
        """The (width, height) of each bounding box, n x 2 int64."""
        return self._bounds[:, 2:4] - self.corners

    @property
    def areas(self) -> np.ndarray:
        """The number of pixels in each component."""
        return self._bounds[:, 4]

    @property
    def centres(self) -> np.ndarray:
        """The centroids (mean column, mean row), n x 2 floats."""
        row, start, end, shape = self.runs.T
        middles, lengths = (start + end - 1) / 2, end - start
        sums = [np.bincount(shape, at * lengths, self._count) for at in (middles, 1.0 * row)]
        return np.column_stack(sums) / self.areas[:, None]

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Sum `values` (bool or uint8) over each component's pixels."""
        return _runs.totals(self.runs, self._count, np.ascontiguousarray(values).view(np.uint8))

    def only(self, chosen: np.ndarray, side: int = 1) -> np.ndarray:
        """Return a mask of the components for which `chosen`, one bool each, is True, in cells of `side`."""
        mask = np.zeros([-(-length // side) for length in self._shape], np.uint8)
        _runs.paint(self.runs, chosen.view(np.uint8), mask, 1, side)
        return mask.view(bool)

    def erase(self, chosen: np.ndarray, mask: np.ndarray) -> None:
        """Clear, in `mask`, the components for which `chosen` is True."""
        _runs.paint(self.runs, chosen.view(np.uint8), mask.view(np.uint8), 0, 1)

    def cut_out(self, names: np.ndarray, corners: np.ndarray, frames: np.ndarray, pixels: np.ndarray) -> None:
        """Paint the components numbered `names` with 1, each into its own bitmap in the flat uint8 `pixels`.

        A row of `frames` begins with a bitmap's offset in `pixels` and its width. The same row of `corners`
        is the (x, y) of its top left in the mask. Each bitmap must hold the whole of its component.
        """
        places, starts, widths = np.zeros((self._count, 2), np.int64), frames[:, 0], frames[:, 1]
        places[names] = np.column_stack([starts - corners[:, 1] * widths - corners[:, 0], widths])
        _runs.cut_out(self.runs, places, pixels)
