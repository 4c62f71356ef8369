"""Cross-correlation of a tile over a short distance. OpenCV's goes by the FFT, which takes several times as long."""

from libc.stdint cimport int16_t

import numpy as np

from docscan.imaging.basics.simd cimport vectorised


cdef vectorised add_products(
    const int16_t* around, const int16_t* tile, Py_ssize_t count, Py_ssize_t shifts, int* out
) noexcept nogil:
    cdef Py_ssize_t x, at
    cdef int total
    for x in range(shifts):
        total = 0
        for at in range(count):
            total += around[x + at] * tile[at]
        out[x] = total


def correlations(const int16_t[:, ::1] around, const int16_t[:, ::1] tile):
    """Return the sum of the products for each place of `tile` within `around`. It must fit in 32 bits.

    The tile is padded with zeros to the same width, so that each sum is one long loop.
    """
    cdef Py_ssize_t y, width = around.shape[1], shifts = around.shape[0] - tile.shape[0] + 1
    if tile.shape[1] != width or not 0 < shifts <= width:
        raise ValueError("the tile does not fit")
    result = np.empty((shifts, shifts), np.intc)
    cdef int[:, ::1] out = result
    with nogil:
        for y in range(shifts):
            add_products(&around[y, 0], &tile[0, 0], tile.shape[0] * width - shifts + 1, shifts, &out[y, 0])
    return result
