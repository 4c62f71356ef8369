"""Making ink bilevel again after it has been moved."""

from libc.stdint cimport uint8_t

import numpy as np


def settle(const uint8_t[:, ::1] cover):
    """Ink for a cover from 0 to 255. Each pixel hands its error on, half ahead and half down.

    A pixel that is wholly ink or paper stays so but still hands on, so that lone dots are not lost.
    """
    cdef Py_ssize_t x, y, i, width = cover.shape[1]
    ink = np.empty((cover.shape[0], width), np.uint8)
    cdef uint8_t[:, ::1] out = ink
    cdef int[::1] below = np.zeros(width, np.intc)
    cdef int ahead = 0, wanted
    cdef bint is_ink
    with nogil:
        for y in range(cover.shape[0]):
            for i in range(width):
                x = width - 1 - i if y & 1 else i
                wanted = cover[y, x] + ahead + below[x]
                is_ink = (cover[y, x] == 255) | ((cover[y, x] > 0) & (wanted > 127))
                out[y, x] = is_ink
                wanted -= 255 * is_ink
                ahead = wanted // 2
                below[x] = wanted - ahead
    return ink.view(bool)
