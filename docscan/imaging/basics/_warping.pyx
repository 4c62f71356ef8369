"""Bicubic warping, and error diffusion to make warped ink bilevel again.

Both passes of a rotation by a few degrees read neighbouring bytes, which is several times quicker than gathering
sixteen for each pixel, as OpenCV does. Any other warp reads a vector from each of four rows. The interpolation is
cubic convolution, in 16-bit fixed point.
"""

from libc.math cimport floor
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

from docscan.imaging.basics.simd cimport times, vectorised

cdef enum:
    BLOCK = 32  # samples: a loop over whole blocks has no slow tail
    MARGIN = 4  # pixels of paper on each side, for the cubic's support
    STEP_BITS = 4
    STEPS = 1 << STEP_BITS  # fixed-point steps per level
    ONE = 32763  # the fraction 1 in Q15 fixed point, less a margin for rounding
    WINDOW = 16  # samples: one vector, which holds the four pixels of a cubic's support
    LANES = 4  # samples: no pixel has more channels

REMAP_PADDING = 1, 2, 1, WINDOW  # pixels above, below, to the left and to the right


cdef inline short three_quarters(short value) noexcept nogil:
    return value - (value >> 2)


cdef inline short cubic(short before, short left, short right, short after, short t) noexcept nogil:
    """Interpolate at `t` (Q15) between `left` and `right`, with Keys's a = -0.75 as in OpenCV."""
    cdef short step = right - left, start = three_quarters(right - before) - step
    cdef short bend = start - times(start + three_quarters(after - left) - step, t)
    return left + times(step + bend - times(bend, t), t)


cdef inline uint8_t as_level(short steps) noexcept nogil:
    return min(max(<short>(<short>(steps + STEPS // 2) >> STEP_BITS), <short>0), <short>255)


cdef inline short as_fixed_point(double t) noexcept nogil:
    """Convert `t`, from 0 to 1, to Q15, with a margin so that adding a rounded ramp stays in range."""
    return <short>(2 + t * ONE)


cdef vectorised sample_down(
    const uint8_t* a, const uint8_t* b, const uint8_t* c, const uint8_t* d,
    const short* ramp, short t, Py_ssize_t count, short* out,
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[x] = cubic(STEPS * a[x], STEPS * b[x], STEPS * c[x], STEPS * d[x], t + ramp[x])


cdef vectorised sample_across(
    const short* line, Py_ssize_t step, const short* ramp, short t, Py_ssize_t count, uint8_t* out
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[x] = as_level(cubic(line[x - step], line[x], line[x + step], line[x + 2 * step], t + ramp[x]))


cdef inline Py_ssize_t steps_within(double t, double slope, Py_ssize_t most) noexcept nogil:
    """Return how many of t, t + slope, t + 2 * slope, ... lie from 0 to 1, up to `most`."""
    cdef double room = (1 - t) / slope if slope > 0 else t / -slope if slope < 0 else most
    return <Py_ssize_t>min(floor(room) + 1, most)


def rotate(const uint8_t[:, ::1] rows, const double[:, ::1] back, paper, Py_ssize_t top, uint8_t[:, ::1] out):
    """Fill `out` with the rotated image's rows from `top` on. Both images are rows x (columns * channels).

    `back` is the 2 x 3 map from output to source pixel centres, and must be close to a translation. `paper`
    is the colour outside the source. Each output row is a slanting line in the source: it is interpolated
    first down each column that it crosses, and then along its length.
    """
    cdef Py_ssize_t channels = len(paper), height = rows.shape[0], y, x, count, whole, tap
    cdef Py_ssize_t width = rows.shape[1] // channels, out_width = out.shape[1] // channels
    cdef Py_ssize_t longest = max(width, out_width) + 2 * MARGIN
    cdef const uint8_t[::1] paper_row = np.tile(np.array(paper, np.uint8), longest)
    cdef short[::1] line = STEPS * np.array(paper_row, np.short)
    cdef const uint8_t* taps[4]
    cdef double slope = back[1, 0] / back[0, 0], drift = back[0, 0] - 1, left, place
    cdef const short[:, ::1] ramps = (
        np.rint(np.outer((slope, drift), ONE * np.arange(longest).repeat(channels))).astype(np.int64).astype(np.short)
    )
    with nogil:
        for y in range(out.shape[0]):
            left, x = back[0, 1] * (top + y) + back[0, 2], 0
            while x < width:
                place = back[1, 1] * (top + y) + back[1, 2] + slope * (x - left)
                whole = <Py_ssize_t>floor(place)
                count = steps_within(place - whole, slope, width - x)
                for tap in range(4):
                    taps[tap] = &rows[whole + tap - 1, channels * x] if 0 < whole + tap <= height else &paper_row[0]
                sample_down(
                    taps[0], taps[1], taps[2], taps[3], &ramps[0, 0], as_fixed_point(place - whole),
                    min(channels * count + BLOCK - 1 & -BLOCK, channels * (width - x)), &line[channels * (MARGIN + x)],
                )
                x += count
            x = 0
            while x < out_width:
                place = left + back[0, 0] * x
                whole = <Py_ssize_t>floor(place)
                if -2 <= whole <= width:
                    count = steps_within(place - whole, drift, min(out_width - x, width + 1 - whole))
                    sample_across(
                        &line[channels * (MARGIN + whole)], channels, &ramps[1, 0], as_fixed_point(place - whole),
                        channels * count, &out[y, channels * x],
                    )
                else:
                    count = 1
                    for tap in range(channels):
                        out[y, channels * x + tap] = paper_row[tap]
                x += count


cdef vectorised sample_places(
    const uint8_t* first, Py_ssize_t stride, Py_ssize_t channels, float right, float bottom, const float* places,
    Py_ssize_t count, uint8_t* out,
) noexcept nogil:
    """Sample up to BLOCK pixels. Each stores spare lanes over the pixel after it.

    The taps of both passes are gathered first, so that the arithmetic runs in long loops.
    """
    cdef int columns[BLOCK]
    cdef int rows[BLOCK]
    cdef short across[BLOCK]
    cdef short down[BLOCK]
    cdef uint8_t above[4][BLOCK * WINDOW]
    cdef short lines[BLOCK * WINDOW]
    cdef short beside[4][BLOCK * LANES]
    cdef short t[BLOCK * WINDOW]
    cdef uint8_t levels[BLOCK * LANES]
    cdef Py_ssize_t i, at
    cdef float x, y
    cdef const uint8_t* corner
    for i in range(count):
        x, y = within(places[2 * i], right), within(places[2 * i + 1], bottom)
        columns[i], rows[i] = <int>x, <int>y
        across[i], down[i] = <int>((x - columns[i]) * ONE), <int>((y - rows[i]) * ONE)
    for i in range(count):
        corner = first + rows[i] * stride + columns[i] * channels
        for at in range(4):
            memcpy(&above[at][WINDOW * i], corner + at * stride, WINDOW)
        for at in range(4):
            four_times(down[i], &t[WINDOW * i + LANES * at])
    for i in range(count * WINDOW):
        lines[i] = cubic(STEPS * above[0][i], STEPS * above[1][i], STEPS * above[2][i], STEPS * above[3][i], t[i])
    for i in range(count):
        for at in range(4):
            memcpy(&beside[at][LANES * i], &lines[WINDOW * i + at * channels], LANES * sizeof(short))
        four_times(across[i], &t[LANES * i])
    for i in range(count * LANES):
        levels[i] = as_level(cubic(beside[0][i], beside[1][i], beside[2][i], beside[3][i], t[i]))
    for i in range(count):
        memcpy(out + channels * i, &levels[LANES * i], LANES)


cdef inline void four_times(unsigned short value, short* out) noexcept nogil:
    cdef uint64_t copies = value * 0x0001000100010001ULL
    memcpy(out, &copies, sizeof(copies))


cdef inline float within(float value, float most) noexcept nogil:
    value = value if value > 0 else 0
    return value if value < most else most


def remap(const uint8_t[:, :, ::1] padded, const float[:, :, ::1] places, uint8_t[:, ::1] out):
    """Fill `out`, of rows x (columns * channels), with the image at the (x, y) of `places`, or at its nearest edge.

    The image has up to four channels, and is padded by REMAP_PADDING.
    """
    cdef Py_ssize_t channels = padded.shape[2], width = places.shape[1], y, x
    cdef float bottom = padded.shape[0] - 4, right = padded.shape[1] - 2 - WINDOW
    if min(bottom, right) < 0 or channels > LANES or out.shape[0] != places.shape[0] or out.shape[1] != channels * width:
        raise ValueError("the arrays do not fit")
    cdef uint8_t[::1] line = np.empty(channels * width + WINDOW, np.uint8)
    with nogil:
        for y in range(places.shape[0]):
            x = 0
            while x < width:
                sample_places(
                    &padded[0, 0, 0], padded.strides[0], channels, right, bottom, &places[y, x, 0],
                    min(width - x, <Py_ssize_t>BLOCK), &line[channels * x],
                )
                x += BLOCK
            memcpy(&out[y, 0], &line[0], channels * width)


def diffuse(const uint8_t[:, ::1] cover):
    """Return a bilevel image for ink coverage from 0 to 255, by serpentine error diffusion.

    Half of the error goes ahead and half down. A pixel that is wholly ink or paper stays so, but still passes
    error on, so that lone dots are not lost.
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
