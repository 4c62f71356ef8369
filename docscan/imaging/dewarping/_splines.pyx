"""Uniform cubic B-splines. Only four coefficients reach each place, which NumPy cannot make use of."""

import numpy as np


def curves(const double[::1] places, const double[:, ::1] coefficients):
    """Return the curve of each row of coefficients at the places. It spans 0 to 1, and is straight beyond."""
    result = np.empty((coefficients.shape[0], places.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t at, row, first, spans = coefficients.shape[1] - 3
    cdef double knot, t, beyond, linear, square, cube
    cdef const double* c
    with nogil:
        for at in range(places.shape[0]):
            knot = places[at] * spans
            first = <Py_ssize_t>min(knot, spans - 1) if knot > 0 else 0
            t = min(max(knot - first, 0), 1)
            beyond = knot - first - t
            linear, square, cube = t + beyond, t * (t + 2 * beyond), t * t * (t + 3 * beyond)
            for row in range(coefficients.shape[0]):
                c = &coefficients[row, first]
                out[row, at] = (
                    c[0] + 4 * c[1] + c[2]
                    + 3 * (c[2] - c[0]) * linear
                    + 3 * (c[0] - 2 * c[1] + c[2]) * square
                    + (c[3] - c[0] + 3 * (c[1] - c[2])) * cube
                ) * (1.0 / 6)
    return result
