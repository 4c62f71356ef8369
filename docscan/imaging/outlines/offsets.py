"""Smoothing by learnt offsets (`method: fitted`): each crack moves to where the edge lay before the scan.

A perceptron with one hidden ReLU layer estimates that from the 7 x 7 pixels around the crack and four cues
(categorical features): the crack's place in its run, the runs before it, the runs after it, and its heading
with the pixels' aspect. A crack moves by less than half a pixel, so no pixel changes until the page is scaled
or turned. Corners are found by the rules of `_smoothing`, and stay square.

The first layer is summed from look-up tables of integers, with no inference library, so it is quick and gives
the same result on every machine. docscan/training/offsets.py trains it.
"""

from functools import cache
from pathlib import Path

import numpy as np

from docscan.imaging.basics.lengths import Dpi
from docscan.imaging.basics.memory import aligned_copy
from docscan.imaging.outlines import _offsets

WEIGHTS_FILE = Path(__file__).with_name("offsets.npy")
"""int16, a column for each unit. The rows: the window for a rightward crack, the cues, the output."""
SIDE = 7  # of the window, in pixels
UNITS = 32  # in the hidden layer
WEIGHT_SCALE = 1024  # the stored value of a weight of 1
NON_SQUARE_RATIO = 1.4  # pixels whose sides differ by more than this factor have their own cues
SQUARE, TALL, WIDE = range(3)


def shifted(
    points: np.ndarray, starts: np.ndarray, ink: np.ndarray, dpi: Dpi, long_run: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Smooth the exact loops of `ink`, and return new points, starts and corners.

    Two runs of `long_run` pixels (across, down) or more meet at a corner.
    """
    packed, aspect = _packed(ink), _aspect(dpi)
    return _offsets.shift(points, starts, packed, aspect, long_run, ink.shape, *_tables(), WEIGHT_SCALE**-2)


def described(points: np.ndarray, starts: np.ndarray, ink: np.ndarray, dpi: Dpi) -> np.ndarray:
    """The network's inputs: an int row for each crack of x, y, heading, 7 window rows as bits, and 4 cues."""
    padded = np.pad(ink, 1)
    cracks = sum(np.count_nonzero(np.diff(padded, axis=axis)) for axis in (0, 1))
    return _offsets.described(points, starts, _packed(ink), _aspect(dpi), int(cracks))


def _aspect(dpi: Dpi) -> int:
    x, y = dpi
    return TALL if x > NON_SQUARE_RATIO * y else WIDE if y > NON_SQUARE_RATIO * x else SQUARE


def _packed(ink: np.ndarray) -> np.ndarray:
    return np.pad(np.packbits(ink, axis=1, bitorder="little"), ((SIDE // 2, SIDE // 2), (1, 1)))


@cache
def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Hidden-layer inputs by [heading, window row, that row's bits] and by cue, and the output weights."""
    weights = np.load(WEIGHTS_FILE)
    window = weights[: SIDE**2].reshape(SIDE, SIDE, UNITS)
    bits = (np.arange(1 << SIDE)[:, None] >> np.arange(SIDE) & 1).astype(np.int16)
    windows = np.stack([bits @ np.rot90(window, -heading) for heading in range(4)])
    return aligned_copy(windows, np.int16), aligned_copy(weights[SIDE**2 : -1], np.int16), weights[-1]
