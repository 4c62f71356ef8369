"""Fixed-point feature maps in channels-last (NHWC) layout, and the operations that networks do on them."""

from collections.abc import Callable

import cv2
import numpy as np

from docscan.imaging.basics.memory import aligned
from docscan.imaging.networks.layer import MARGIN_CELLS, Layer, fixed, floats


class Features:
    """A batch of feature maps, as int16 of images x rows x columns x channels, in which 256 stands for 1.

    `padded` has a margin of zeros around each image, and `inside` is the view without it. Both round the
    channels up to an even number, and `shape` does not. A new tensor's values are undefined.
    """

    def __init__(self, images: int, rows: int, columns: int, channels: int) -> None:
        margins, self.shape = 2 * MARGIN_CELLS, (images, rows, columns, channels)
        self.padded = aligned((images, rows + margins, columns + margins, channels + channels % 2), np.int16)
        self.inside = self.padded[:, MARGIN_CELLS:-MARGIN_CELLS, MARGIN_CELLS:-MARGIN_CELLS]
        self.clear_margin()

    @classmethod
    def of(cls, planes: np.ndarray) -> "Features":
        """Quantise floats of images x channels x rows x columns."""
        features = cls(len(planes), planes.shape[2], planes.shape[3], planes.shape[1])
        for channel in range(planes.shape[1]):
            features.inside[..., channel] = fixed(planes[:, channel])
        return features

    def planes(self) -> np.ndarray:
        """Return the values as float32 of images x channels x rows x columns."""
        return floats(np.ascontiguousarray(self.inside.transpose(0, 3, 1, 2)[:, : self.shape[3]]))

    def clear_margin(self) -> None:
        for edge in np.s_[:MARGIN_CELLS], np.s_[-MARGIN_CELLS:]:
            self.padded[:, edge] = self.padded[:, :, edge] = 0


def convolved(layer: Layer, features: Features) -> Features:
    """Apply the layer, with zero padding."""
    (images, rows, columns, _), shape = features.shape, layer.shape
    out = Features(images, -(-rows // shape.stride), -(-columns // shape.stride), shape.outputs)
    first = MARGIN_CELLS - shape.radius
    for source, target in zip(features.padded, out.inside, strict=True):
        layer.filters.convolve(source[first:, first:], shape, target)
    out.clear_margin()  # the kernel writes into it
    return out


def added(one: Features, other: Features) -> Features:
    """Return the saturating sum. If `other` is smaller, it is enlarged by nearest neighbour first."""
    total, (images, rows, columns, channels) = Features(*one.shape), other.inside.shape
    down, across = one.shape[1] // rows, one.shape[2] // columns
    if (down, across) != (1, 1):
        wide = other.inside if across == 1 else other.inside.repeat(across, axis=2)
        total.inside.reshape(images, rows, down, -1, channels, copy=False)[:] = wide[:, :, None]
        other = total
    first, second, out = (each.padded.reshape(-1, each.padded[0, 0].size) for each in (one, other, total))
    cv2.add(first, second, out)
    return total


def pooled(features: Features, statistic: Callable[..., np.ndarray], axes: tuple[int, ...]) -> Features:
    """Pool over the rows (axis 1), the columns (axis 2) or both, which then have a length of 1."""
    values = np.rint(statistic(features.inside, axis=axes, keepdims=True))
    out = Features(len(values), values.shape[1], values.shape[2], features.shape[3])
    out.inside[:] = values
    return out
