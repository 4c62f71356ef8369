"""The two kinds of transform that move a page, with the same methods. Points are rows of (x, y) in pixels."""

from dataclasses import dataclass

import numpy as np

from docscan.imaging.basics.geometry import corners_of, keeps_pixels, move_map, move_points, uncovers_margin
from docscan.imaging.basics.mesh import Mesh
from docscan.imaging.basics.warping import warp
from docscan.page.measurements import Measurements
from docscan.page.original import Original


@dataclass(frozen=True, eq=False)
class Affine:
    """A page's move from `old_shape` to `shape`, which are rows and columns."""

    matrix: np.ndarray  # 2 x 3, from old points to new
    old_shape: tuple[int, int]
    old_dpi: tuple[float, float]
    shape: tuple[int, int]

    def points(self, points: np.ndarray) -> np.ndarray:
        return move_points(points, self.matrix)

    def cells(self, cells: np.ndarray) -> np.ndarray:
        """Transform a map of any resolution that spans the page, by nearest neighbours."""
        return move_map(cells, self.matrix, self.old_shape, self.shape)

    def levels(self, levels: np.ndarray) -> np.ndarray:
        """Resample a grey image of the page's size. New areas get the colour of its paper."""
        if keeps_pixels(self.matrix) and not uncovers_margin(self.old_shape, self.matrix, self.shape):
            return warp(levels, self.matrix, self.shape)  # that colour would cost a segmentation
        return warp(levels, self.matrix, self.shape, Measurements(levels, self.old_dpi).margin_colour)

    def coded(self, original: Original) -> Original | None:
        """Return the file's own data in its new place, or None if the page is no longer that image."""
        extremes = np.sort(corners_of(self.old_shape, self.matrix), axis=0)[::3]
        is_whole = keeps_pixels(self.matrix) and np.allclose(extremes, [(0, 0), self.shape[::-1]])
        return original.moved(self.matrix) if is_whole else None


@dataclass(frozen=True, eq=False)
class MeshWarp:
    mesh: Mesh
    old_shape: tuple[int, int]

    @property
    def shape(self) -> tuple[int, int]:
        return self.mesh.shape

    def points(self, points: np.ndarray) -> np.ndarray:
        return self.mesh.moved_points(points / self.old_shape[::-1])

    def cells(self, cells: np.ndarray) -> np.ndarray:
        return self.mesh.moved_cells(cells, (cells.shape[0], cells.shape[1]))

    def levels(self, levels: np.ndarray) -> np.ndarray:
        return self.mesh.moved_levels(levels)

    def coded(self, original: Original) -> None:
        return None


Transform = Affine | MeshWarp
