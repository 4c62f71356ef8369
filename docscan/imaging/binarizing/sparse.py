"""Layers of a network that has features at some cells of a grid, and zeros at the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from docscan.imaging.basics.memory import aligned
from docscan.imaging.binarizing._sparse import LANES, convolve, numbered

MARGIN_CELLS = 2  # as far as any layer reaches beyond the grid


class Sites:
    """The cells that have features. Each has a row of them, from 1; row 0 holds the zeros."""

    def __init__(self, mask: np.ndarray) -> None:
        self.mask = mask
        self.grid, self.rows, self.columns = numbered(mask.view(np.uint8), MARGIN_CELLS)

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, rows: np.ndarray, columns: np.ndarray | int) -> np.ndarray:
        """In the flattened `grid`."""
        return (rows + MARGIN_CELLS) * self.grid.shape[1] + (columns + MARGIN_CELLS)

    def parents(self, coarse: "Sites") -> np.ndarray:
        """For each site, the row of the coarser one that holds it."""
        step = len(self.mask) // len(coarse.mask)
        return coarse.grid.take(coarse.place(self.rows // step, self.columns // step))

    def empty(self, channels: int) -> np.ndarray:
        features = aligned((len(self) + 1, channels))
        features[0] = 0
        return features


@dataclass(frozen=True)
class Shape:
    inputs: int
    outputs: int
    size: int = 1
    stride: int = 1
    dilation: int = 1

    @property
    def reach(self) -> int:
        return self.dilation * (self.size - self.stride) // 2


@dataclass(frozen=True)
class Layer:
    shape: Shape
    weights: np.ndarray
    """Outputs, inputs, rows and columns."""
    bias: np.ndarray

    @cached_property
    def _packed(self) -> np.ndarray:
        groups = self.weights.reshape(-1, LANES, self.shape.inputs, self.shape.size**2)
        packed = aligned((len(groups), *groups.shape[:0:-1]))
        packed[:] = groups.transpose(0, 3, 2, 1)
        return packed

    def __call__(self, features: np.ndarray, source: Sites, target: Sites) -> np.ndarray:
        """The rectified convolution at each site of `target`."""
        out = target.empty(self.shape.outputs)
        self.into(out[1:], features, source, target.rows, target.columns)
        return out

    def into(
        self,
        out: np.ndarray,
        features: np.ndarray,
        source: Sites,
        rows: np.ndarray,
        columns: np.ndarray,
        added: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        """At these cells. `added` is a table that takes the place of the bias, and each cell's row in it."""
        steps = np.arange(self.shape.size, dtype=np.int32) * self.shape.dilation - self.shape.reach
        offsets = (steps[:, None] * source.grid.shape[1] + steps).ravel()
        corners = source.place(rows * self.shape.stride, columns * self.shape.stride)
        starts = added or (self.bias[None], np.zeros_like(rows))
        convolve(features, source.grid.ravel(), corners, offsets, self._packed, *starts, 0, out)

    def each(self, features: np.ndarray, out: np.ndarray | None = None, least: float = 0) -> np.ndarray:
        """A layer of size 1, on every row. Nothing comes out below `least`."""
        out = aligned((len(features), self.shape.outputs)) if out is None else out
        rows, zeros = np.arange(len(features), dtype=np.int32), np.zeros(len(features) + 1, np.int32)
        convolve(features, rows, rows, zeros[:1], self._packed, self.bias[None], zeros, least, out)
        return out
