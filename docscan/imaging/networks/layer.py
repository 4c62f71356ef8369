"""One convolution layer, and the quantisation of its weights to int16 for products.h.

Each output channel's weights are scaled by their own power of two. Activations saturate at ±128, and at ±64
on their way into a Winograd layer, which most 3 x 3 layers are.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from docscan.imaging.basics.memory import aligned_copy
from docscan.imaging.networks._convolution import GROUP, Filters

ONE = 256  # the int16 that stands for 1.0, so activations span ±128
LIMITS = np.iinfo(np.int16)
MAX_SHIFT_BITS = 14  # the most that weights are scaled up by; a 32-bit sum then spans ±512
LARGEST_WEIGHT = 2**13
LARGEST_BIAS = 2**31 // (ONE << MAX_SHIFT_BITS) - 1
MARGIN_CELLS = 2  # the most padding that any layer needs


def fixed(values: np.ndarray) -> np.ndarray:
    """Convert floats to int16 fixed point, with saturation."""
    return np.rint(values * np.float32(ONE)).clip(LIMITS.min, LIMITS.max).astype(np.int16)


def floats(features: np.ndarray) -> np.ndarray:
    """Convert int16 fixed point to float32."""
    return features * np.float32(1 / ONE)


class Shape(NamedTuple):
    """A square convolution's numbers of input and output channels, kernel size, stride and dilation."""

    inputs: int
    outputs: int
    size: int = 1
    stride: int = 1
    dilation: int = 1

    @property
    def radius(self) -> int:
        """The zero padding on each side."""
        return self.dilation * ((self.size - 1) // 2)

    @property
    def block_columns(self) -> int:
        """Column blocking: the adjacent columns that are computed as one, so few outputs fill a group."""
        return 4 if self[1:] == (GROUP // 4, 3, 1, 1) else 1

    @property
    def uses_winograd(self) -> bool:
        """Whether two rows are computed together by Winograd's F(2, 3), as products.h describes."""
        # A whole group is always stored, which with very few outputs runs past the margins into the next row.
        overruns_row = GROUP - self.outputs > 2 * MARGIN_CELLS * self.outputs
        return self[2:] == (3, 1, 1) and not overruns_row


@dataclass(frozen=True, eq=False)
class Layer:
    """A convolution with a bias for each output, followed by a ReLU if it `rectifies`."""

    shape: Shape
    weights: np.ndarray  # floats of outputs x inputs x rows x columns
    bias: np.ndarray
    rectifies: bool = True

    def in_floats(self, planes: np.ndarray) -> np.ndarray:
        """Apply the layer to floats of images x channels x rows x columns, as a slow reference."""
        _, _, size, stride, dilation = self.shape
        padded = np.pad(planes, [(0, 0)] * 2 + [(self.shape.radius,) * 2] * 2)
        windows = sliding_window_view(padded, (dilation * (size - 1) + 1,) * 2, (2, 3))
        windows = windows[:, :, ::stride, ::stride, ::dilation, ::dilation]
        sums = np.einsum("niyxab,oiab->noyx", windows, self.weights, optimize=True) + self.bias[:, None, None]
        return sums.clip(0) if self.rectifies else sums

    @cached_property
    def filters(self) -> Filters:
        """The quantised weights, padded to an even number of inputs and to whole groups of outputs."""
        outputs, inputs = self.weights.shape[:2]
        size, block_columns = self.shape.size, self.shape.block_columns
        lanes = outputs + -outputs % GROUP
        weights = np.zeros((lanes, size, size + block_columns - 1, inputs + inputs % 2), np.float32)
        bias = np.zeros(lanes)
        for at in range(block_columns):
            own = np.s_[at * outputs : (at + 1) * outputs]
            weights[own, :, at : at + size, :inputs] = self.weights.transpose(0, 2, 3, 1)
            bias[own] = ONE * self.bias + 0.5  # so that the shift rounds
        rows = weights.reshape(lanes, size, -1)
        largest = abs(rows).max(axis=(1, 2))
        if self.shape.uses_winograd:
            largest = np.maximum(largest, abs(rows).sum(axis=1).max(axis=1) / 2)
        shifts = np.clip(LIMITS.bits - 1 - np.frexp(1.001 * largest)[1], 0, MAX_SHIFT_BITS)
        rows *= (1 << shifts[:, None, None]).astype(np.float32)
        rounded = _winograd_rows(rows) if self.shape.uses_winograd else np.rint(rows)
        pairs = rounded.reshape(lanes // GROUP, GROUP, -1, 2)
        packed = aligned_copy(pairs.swapaxes(1, 2), np.int16)
        scalings = np.stack([np.ldexp(bias, shifts).reshape(-1, GROUP), shifts.reshape(-1, GROUP)], axis=1)
        floor = 0 if self.rectifies else LIMITS.min
        return Filters(packed.reshape(*packed.shape[:2], -1), scalings.astype(np.int32), floor)


def _winograd_rows(rows: np.ndarray) -> np.ndarray:
    """Winograd's filter transform, from three kernel rows to four."""
    # The rounding keeps the transform exact, so an output row is the same as the upper or the lower of its
    # pair, and bands and tiles give the same bytes wherever they start.
    top, bottom = np.rint(rows[:, 0]), np.rint(rows[:, 2])
    half = np.rint((top + rows[:, 1] + bottom) / 2)
    return np.stack([half, top + bottom - half, top, bottom], axis=1)
