"""Extracts waves of known frequencies from a plane, by complex demodulation.

Each wave's amplitude and phase are measured under a Hann window at a grid of knots, and interpolated
linearly between them. The wave is then synthesised again. All the steps are separable matrix products.
"""

from functools import cache

import numpy as np

from docscan.imaging.basics.memory import aligned
from docscan.imaging.screens._planes import heterodyne

WINDOW_STEPS = 4  # the Hann window's length, in steps from knot to knot


@cache
def _weights(length: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The Hann window and the linear interpolation weights of each knot, both knots x length."""
    half = WINDOW_STEPS * step / 2
    knots, places = np.arange(0, length + 1, step)[:, None], np.arange(length) + 0.5
    offsets = np.clip((places - np.clip(knots, half, length - half)) / half, -1, 1)
    windows = np.cos(np.pi / 2 * offsets) ** 2 / half * (np.abs(offsets) < 1)
    return windows.astype(np.float32), np.maximum(1 - np.abs(places - knots) / step, 0).astype(np.float32)


def _waves(frequencies: np.ndarray, length: int) -> np.ndarray:
    """The cosines and the sines of these frequencies along a line: 2 x frequencies x length."""
    turns = frequencies[:, None] * np.arange(length)
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)])


def _bands(rows: np.ndarray, span: int, step: int) -> np.ndarray:
    """A view of `span` rows from every `step`-th row."""
    shape = (len(rows) - span) // step + 1, span, rows.shape[1]
    return np.ndarray(shape, rows.dtype, rows, strides=(step * rows.strides[0], *rows.strides))


def steady_waves(plane: np.ndarray, frequencies: np.ndarray, step: int) -> np.ndarray:
    """The part of a float32 plane that lies near `frequencies`, which are n x 2, in cycles a pixel.

    Knots are `step` pixels apart. Each side of the plane must be a multiple of that, and a window or longer.
    """
    (height, width), count, span = plane.shape, len(frequencies), WINDOW_STEPS * step
    if not count:
        return np.zeros_like(plane)
    down = np.ascontiguousarray(_waves(frequencies[:, 0], height).reshape(-1, height).T)
    across = _waves(-frequencies[:, 1], width)
    windows, ramps = _weights(width, step)
    # Demodulate down the plane. Each knot needs only the rows under its window, which keeps this cheap.
    probes = _bands(down, span, step).swapaxes(1, 2) * (2 * windows[0, :span])
    lines = aligned((height // step + 1, 2 * count, width))
    edge = WINDOW_STEPS // 2
    measured = lines[edge:-edge]
    np.matmul(probes, _bands(plane, span, step), out=measured)
    # Across the plane: shift each wave to zero frequency, low-pass filter it, and shift it back.
    parts, rows = measured.reshape(-1, 2, count, width), measured.reshape(-1, width)
    heterodyne(parts, across)
    np.matmul(rows @ windows.T, ramps, out=rows)
    heterodyne(parts, across)
    lines[:edge], lines[-edge:] = measured[0], measured[-1]
    # Synthesise each band of rows from the knots above and below it.
    pairs = _bands(lines.reshape(-1, width), 4 * count, 2 * count)
    phases = down.reshape(-1, step, 2 * count)
    ramped = np.concatenate([phases * ramps[0, :step, None], phases * ramps[1, :step, None]], axis=2)
    return np.matmul(ramped, pairs, out=aligned((len(ramped), step, width))).reshape(height, width)
