"""Cross-correlation of a tile over a short distance. OpenCV's goes by the FFT, which takes several times as long."""

from libc.stdint cimport int16_t, uint8_t

import numpy as np

from docscan.imaging.basics.simd cimport vectorised


cdef vectorised add_products(
    const int16_t* around, const int16_t* tile, Py_ssize_t count, Py_ssize_t shifts, float* out
) noexcept nogil:
    cdef Py_ssize_t x, at
    cdef int total
    for x in range(shifts):
        total = 0
        for at in range(count):
            total += around[x + at] * tile[at]
        out[x] = total


def correlations(const int16_t[:, :] around, const uint8_t[:, :] tile):
    """Return, as float32, the sum of the products for each place of a square `tile` within `around`.

    A sum must fit in 32 bits. The tile is padded with zeros to the same width, so that each is one long loop.
    """
    cdef Py_ssize_t y, x, side = tile.shape[0], width = around.shape[0], shifts = width - side + 1
    if tile.shape[1] != side or around.shape[1] != width or shifts < 1:
        raise ValueError("the tile does not fit")
    result = np.empty((shifts, shifts), np.float32)
    cdef float[:, ::1] out = result
    cdef int16_t[:, ::1] both = np.zeros((width + side, width), np.int16)
    with nogil:
        for y in range(width):
            for x in range(width):
                both[y, x] = around[y, x]
        for y in range(side):
            for x in range(side):
                both[width + y, x] = tile[y, x]
        for y in range(shifts):
            add_products(&both[y, 0], &both[width, 0], side * width - shifts + 1, shifts, &out[y, 0])
    return result
