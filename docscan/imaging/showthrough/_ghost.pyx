"""The sums for a ghost's local fit, and its removal. Each is one pass, where NumPy would make a dozen."""

from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

from docscan.imaging.basics.simd cimport times, unshared, unshared_row, vectorised

cdef enum:
    MOMENTS = 5
    WHOLE = 1 << 14
cdef float TINY = 1e-4  # a darkness


cdef vectorised add_moments(
    const uint8_t* shade, const float* y, const uint8_t* counts, Py_ssize_t width,
    unshared_row n, unshared_row sx, unshared_row sy, unshared_row sxx, unshared_row sxy,
) noexcept nogil:
    cdef Py_ssize_t at
    cdef float weight, x
    for at in range(width):
        weight, x = counts[at], shade[at] * <float>(1.0 / 255)
        n[at] += weight
        sx[at] += weight * x
        sy[at] += weight * y[at]
        sxx[at] += weight * x * x
        sxy[at] += weight * x * y[at]


def cell_moments(const uint8_t[:, ::1] x, const float[:, ::1] y, const uint8_t[:, ::1] counts, int rows, int columns):
    """Return the means of 1, x, y, x * x and x * y, each times `counts`, as `rows` x `columns` x 5. x is in 255ths."""
    result = np.zeros((rows, columns, MOMENTS), np.float32)
    cdef float[:, :, ::1] means = result
    cdef float[:, ::1] sums = np.empty((MOMENTS, x.shape[1]), np.float32)
    cdef Py_ssize_t row, line, column, moment, at, height = x.shape[0], width = x.shape[1]
    cdef const int[::1] lefts = (np.arange(columns + 1) * width // columns).astype(np.intc)
    cdef float total, scale = rows * columns / <double>(height * width)
    with nogil:
        for row in range(rows):
            memset(&sums[0, 0], 0, MOMENTS * width * sizeof(float))
            for line in range(row * height // rows, (row + 1) * height // rows):
                add_moments(
                    &x[line, 0], &y[line, 0], &counts[line, 0], width,
                    &sums[0, 0], &sums[1, 0], &sums[2, 0], &sums[3, 0], &sums[4, 0],
                )
            for column in range(columns):
                for moment in range(MOMENTS):
                    total = 0
                    for at in range(lefts[column], lefts[column + 1]):
                        total += sums[moment, at]
                    means[row, column, moment] = total * scale
    return result


cdef inline float at_least(float value, float least) noexcept nogil:
    return value if value > least else least


cdef vectorised kept_fractions(
    const uint8_t* grey, const uint8_t* paper, const float* ghost, float error, Py_ssize_t width,
    short* out,
) noexcept nogil:
    """The fraction of each pixel's darkness that is the front's own, in Q14 fixed point."""
    cdef Py_ssize_t x
    cdef float seen, cast, own, one = 1, tiny = TINY
    for x in range(width):
        seen, cast = at_least(one - grey[x] / at_least(paper[x], one), tiny), at_least(ghost[x], 0)
        own = at_least((seen - cast) / (one - cast), tiny)
        own = at_least(own - error * cast * error * cast / own, 0)
        out[x] = <int>(WHOLE * at_least(own / seen, grey[x] >= paper[x]))


cdef vectorised triple(const short* values, Py_ssize_t count, short* out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[3 * x] = out[3 * x + 1] = out[3 * x + 2] = values[x]


cdef vectorised blend(const uint8_t* pixels, const uint8_t* paper, const short* kept, Py_ssize_t count, unshared out) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count):
        out[at] = paper[at] + times(2 * (pixels[at] - paper[at]), kept[at])


def remove(
    const uint8_t[:, ::1] pixels, const uint8_t[:, ::1] paper, const uint8_t[:, ::1] grey,
    const uint8_t[:, ::1] grey_paper, const float[:, ::1] ghost, float error, uint8_t[:, ::1] out,
):
    """Move each pixel towards the paper by the ghost's share of it. Rows hold one channel, or three."""
    cdef Py_ssize_t y, width = grey.shape[1]
    cdef bint is_colour = pixels.shape[1] != width
    cdef short[:, ::1] kept = np.empty((2, pixels.shape[1]), np.short)
    with nogil:
        for y in range(grey.shape[0]):
            kept_fractions(&grey[y, 0], &grey_paper[y, 0], &ghost[y, 0], error, width, &kept[0, 0])
            if is_colour:
                triple(&kept[0, 0], width, &kept[1, 0])
            blend(&pixels[y, 0], &paper[y, 0], &kept[<int>is_colour, 0], pixels.shape[1], &out[y, 0])
