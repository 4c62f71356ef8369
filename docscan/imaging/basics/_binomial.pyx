"""Binomial blurs of a grey image. OpenCV's Gaussian takes many times as long."""

import numpy as np

from docscan.imaging.basics.binomial cimport MOST_STEP, SPARE, smooth_row, u8


def smoothed(const u8[:, ::1] levels, Py_ssize_t step=1):
    """Blur by [1, 2, 1] / 4 each way, with taps `step` apart. That adds step * step / 2 to the variance."""
    if not 1 <= step <= MOST_STEP:
        raise ValueError("the taps are too far apart")
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], y
    result = np.empty((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef unsigned short[::1] sums = np.empty(width + SPARE, np.ushort)
    with nogil:
        for y in range(height):
            smooth_row(levels, y, step, &sums[0], &out[y, 0])
    return result
