"""The sums for a ghost's local fit, and its removal. Each is one pass, where NumPy would make a dozen."""

from libc.stdint cimport uint8_t

import numpy as np

from docscan.imaging.basics.simd cimport unshared, unshared_row, vectorised

cdef enum:
    MOMENTS = 5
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


def band_moments(const uint8_t[:, ::1] x, const float[:, ::1] y, const uint8_t[:, ::1] counts, int bands):
    """Return the means of 1, x, y, x * x and x * y, each times `counts`, as 5 x `bands` x columns. x is in 255ths."""
    result = np.zeros((MOMENTS, bands, x.shape[1]), np.float32)
    cdef float[:, :, ::1] sums = result
    cdef Py_ssize_t row, band, height = x.shape[0]
    with nogil:
        for row in range(height):
            band = row * bands // height
            add_moments(
                &x[row, 0], &y[row, 0], &counts[row, 0], x.shape[1],
                &sums[0, band, 0], &sums[1, band, 0], &sums[2, band, 0], &sums[3, band, 0], &sums[4, band, 0],
            )
    return result * np.float32(bands / <double>height)


cdef inline float at_least(float value, float least) noexcept nogil:
    return value if value > least else least


cdef vectorised kept_fractions(
    const uint8_t* grey, const uint8_t* paper, const float* ghost, float error, Py_ssize_t width,
    unshared_row out,
) noexcept nogil:
    """The fraction of each pixel's darkness that is the front's own."""
    cdef Py_ssize_t x
    cdef float seen, cast, own, one = 1, tiny = TINY
    for x in range(width):
        seen, cast = at_least(one - grey[x] / at_least(paper[x], one), tiny), at_least(ghost[x], 0)
        own = at_least((seen - cast) / (one - cast), tiny)
        own = at_least(own - error * cast * error * cast / own, 0)
        out[x] = at_least(own / seen, grey[x] >= paper[x])


cdef vectorised triple(const float* values, Py_ssize_t count, unshared_row out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[3 * x] = out[3 * x + 1] = out[3 * x + 2] = values[x]


cdef vectorised blend(const uint8_t* pixels, const uint8_t* paper, const float* kept, Py_ssize_t count, unshared out) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count):
        out[at] = <int>(paper[at] + kept[at] * (pixels[at] - paper[at]) + <float>0.5)


def remove(
    const uint8_t[:, ::1] pixels, const uint8_t[:, ::1] paper, const uint8_t[:, ::1] grey,
    const uint8_t[:, ::1] grey_paper, const float[:, ::1] ghost, float error, uint8_t[:, ::1] out,
):
    """Move each pixel towards the paper by the ghost's share of it. Rows hold one channel, or three."""
    cdef Py_ssize_t y, width = grey.shape[1]
    cdef bint is_colour = pixels.shape[1] != width
    cdef float[:, ::1] kept = np.empty((2, pixels.shape[1]), np.float32)
    with nogil:
        for y in range(grey.shape[0]):
            kept_fractions(&grey[y, 0], &grey_paper[y, 0], &ghost[y, 0], error, width, &kept[0, 0])
            if is_colour:
                triple(&kept[0, 0], width, &kept[1, 0])
            blend(&pixels[y, 0], &paper[y, 0], &kept[<int>is_colour, 0], pixels.shape[1], &out[y, 0])
