"""Mesh warping: any smooth warp, given by backward mapping at the nodes of a square grid.

Source coordinates are interpolated bilinearly between the nodes, and pixels are sampled bicubically.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from docscan.imaging.basics import _warping
from docscan.imaging.basics.reduction import reduce_to

BAND_NODES = 6  # rows of nodes that are warped at a time, so that the pixels' coordinates stay in the cache
NEWTON_ITERATIONS = 8
BACKGROUND_CELLS = 100  # per side of the blurred copy that fills in beyond the old page


@dataclass(frozen=True, eq=False)
class Mesh:
    """A warp from an old page to a new one."""

    sources: np.ndarray  # rows x columns x 2 float32: each node's source (x, y), in fractions of the old size
    pitch: int  # the distance between nodes in the new page's pixels, the first being its top left corner
    shape: tuple[int, int]  # the new page's rows and columns

    def sources_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Interpolate `sources` at columns `x` and rows `y` of the new page, giving len(y) x len(x) x 2."""
        nodes = self.sources
        for axis, places in (0, y / self.pitch), (1, x / self.pitch):
            first = places.astype(int).clip(0, nodes.shape[axis] - 2)
            weight = np.expand_dims(places - first, (1, 2) if axis == 0 else 1).astype(np.float32)
            before = nodes.take(first, axis)
            nodes = before + (nodes.take(first + 1, axis) - before) * weight
        return nodes

    def moved_points(self, points: np.ndarray) -> np.ndarray:
        """Map n x 2 points from fractions of the old page to pixels of the new, by Newton's method."""
        last = np.subtract(self.sources.shape[1::-1], 2)
        places = np.tile(last / 2, (len(points), 1))
        for _ in range(NEWTON_ITERATIONS):
            column, row = (cell := places.astype(int).clip(0, last)).T
            corner, right, below = self.sources[[row, row, row + 1], [column, column + 1, column]]
            sides = np.stack([right - corner, below - corner], 2)
            places = cell + (np.linalg.pinv(sides) @ (points - corner)[..., None])[..., 0]
        return places * self.pitch

    def moved_cells(self, cells: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        """Warp a coarse array of classes by nearest neighbour. The result spans the new page in `shape`."""
        y, x = ((np.arange(n) + 0.5) * side / n for n, side in zip(shape, self.shape, strict=True))
        places = self.sources_at(x, y) * np.array(cells.shape[::-1], np.float32) - 0.5
        return _remapped(cells, places, cv2.INTER_NEAREST)

    def moved_levels(self, levels: np.ndarray, beyond: np.ndarray | None = None) -> np.ndarray:
        """Warp a grey or colour image of 8 or 16 bits.

        Pixels whose source lies outside it are taken from the edge of the coarse image `beyond`, which by
        default is a blurred copy of `levels`.
        """
        (height, width), size = self.shape, np.array(levels.shape[1::-1], np.float32)
        if beyond is None:
            columns, lines = (min(BACKGROUND_CELLS, side) for side in levels.shape[1::-1])
            small = reduce_to(levels, (columns, lines))
            beyond = cv2.blur(cv2.medianBlur(small, 5), (3, 3))
        moved = np.empty((height, width, *levels.shape[2:]), levels.dtype)
        to_beyond = np.array(beyond.shape[1::-1], np.float32) / size
        nodes = self.sources * size - 0.5
        tones = _remapped(beyond, nodes * to_beyond - 0.5, cv2.INTER_LINEAR)
        wide_nodes, wide_tones, sample = self._widened(nodes), self._widened(tones), _bicubic(levels)
        for top, band in self._bands(moved):
            sample(places := self._rows(wide_nodes, top, len(band)), band)
            is_beyond = cv2.bitwise_not(cv2.inRange(places, np.full(2, -0.5), size.astype(float) - 0.5))
            if is_beyond.any():
                cv2.copyTo(self._rows(wide_tones, top, len(band)), is_beyond, band)
        return moved

    def moved_plane(self, values: np.ndarray) -> np.ndarray:
        """Warp a plane of measurements, bilinearly. Beyond it they are 0."""
        moved = np.empty(self.shape, values.dtype)
        nodes = self._widened(self.sources * np.array(values.shape[::-1], np.float32) - 0.5)
        for top, band in self._bands(moved):
            cv2.remap(values, self._rows(nodes, top, len(band)), None, cv2.INTER_LINEAR, band)
        return moved

    def _bands(self, moved: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each band of the result, with the row of nodes at its top."""
        for top in range(0, -(-len(moved) // self.pitch), BAND_NODES):
            yield top, moved[top * self.pitch : (top + BAND_NODES) * self.pitch]

    def _widened(self, values: np.ndarray) -> np.ndarray:
        """Interpolate from the columns of nodes to those of pixels. This way is slow, so it comes first."""
        half = self.pitch // 2
        return cv2.resize(values, None, fx=self.pitch, fy=1)[:, half : half + self.shape[1]]

    def _rows(self, wide: np.ndarray, top: int, count: int) -> np.ndarray:
        """Interpolate `count` rows of pixels from the result of `_widened`, down from its row `top`."""
        half = self.pitch // 2
        return cv2.resize(wide[top : top + BAND_NODES + 1], None, fx=1, fy=self.pitch)[half : half + count]

    def moved_ink(self, ink: np.ndarray, dither: np.ndarray | None) -> np.ndarray:
        """Warp a bilevel image.

        Where the coarse uint8 mask `dither` is 1, error diffusion keeps the tone. Elsewhere a threshold at
        half coverage keeps edges clean.
        """
        coverage = self.moved_levels(-ink.view(np.uint8), np.zeros((1, 1), np.uint8))
        if dither is None:
            return coverage >= 128
        return np.where(self.moved_cells(dither, self.shape), _warping.diffuse(coverage), coverage >= 128)


def _bicubic(levels: np.ndarray) -> Callable[[np.ndarray, np.ndarray], object]:
    """Return a function of some places and an array, which fills that with the levels there."""
    if levels.dtype != np.uint8:
        return lambda places, out: np.copyto(out, _remapped(levels, places, cv2.INTER_CUBIC))
    padded = np.atleast_3d(cv2.copyMakeBorder(levels, *_warping.REMAP_PADDING, cv2.BORDER_REPLICATE))
    return lambda places, out: _warping.remap(padded, places, out.reshape(len(out), -1))


def _remapped(values: np.ndarray, places: np.ndarray, method: int) -> np.ndarray:
    return cv2.remap(values, places, None, method, borderMode=cv2.BORDER_REPLICATE)
