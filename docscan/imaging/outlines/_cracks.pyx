"""From pixels to loops by crack following, and back by even-odd scanline filling, both on rows of packed bits.

Ink is 8-connected: pixels that touch at a corner belong to one shape.

OpenCV does not give this exact round trip at every scale. `findContours` runs through the centres of the
border pixels, so a one-pixel line has no area to scale, and `fillPoly` inks the pixels on the outline as well
as those inside it.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    #define docscan_lowest_bit _tzcnt_u64
    #else
    #define docscan_lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit "docscan_lowest_bit"(uint64_t word) noexcept nogil

cdef enum:
    USUAL_ROWS = 2  # that an edge crosses at most. Trying them all costs less than a mispredicted branch

cdef uint8_t PIXELS_OF_BYTE[256][8]
for byte in range(256):
    for bit in range(8):
        PIXELS_OF_BYTE[byte][bit] = (byte >> bit) & 1


cdef inline bint is_ink(const uint64_t* row, Py_ssize_t x) noexcept nogil:
    return x >= 0 and (row[x >> 6] >> (x & 63)) & 1


cdef inline void toggle(uint64_t* row, Py_ssize_t x) noexcept nogil:
    row[x >> 6] ^= (<uint64_t>1) << (x & 63)


cdef inline int count_bits(uint64_t word) noexcept nogil:
    cdef int count = 0
    while word:
        word &= word - 1
        count += 1
    return count


def count_turns(const uint64_t[:, ::1] rows):
    """The number of points that `trace` will give for these packed rows."""
    cdef Py_ssize_t y, i, count = 0
    cdef uint64_t above, below, above_left, below_left, above_carry, below_carry
    with nogil:
        for y in range(rows.shape[0] - 1):
            above_carry = below_carry = 0
            for i in range(rows.shape[1]):
                above, below = rows[y, i], rows[y + 1, i]
                above_left, below_left = above << 1 | above_carry, below << 1 | below_carry
                above_carry, below_carry = above >> 63, below >> 63
                count += count_bits(above ^ above_left ^ below ^ below_left)
                # Where two pixels touch at their corners, the outline passes twice.
                count += 2 * count_bits((above ^ above_left) & (below ^ below_left) & (above ^ below))
    return count


cdef Py_ssize_t follow(
    const uint64_t* rows, uint64_t* seen, Py_ssize_t stride, Py_ssize_t first_x, Py_ssize_t first_y, float* out
) noexcept nogil:
    """Write the loop whose top left point is given, with ink on its right, and return its length."""
    cdef Py_ssize_t x = first_x, y = first_y, count = 0
    cdef const uint64_t* ahead
    cdef bint across = is_ink(rows + y * stride, x)
    cdef Py_ssize_t step = 1
    cdef bint left
    while True:
        out[2 * count] = x
        out[2 * count + 1] = y
        count += 1
        # Turning left wherever there is ink to turn round joins pixels that touch at their corners.
        while True:
            if across:
                x += step
                left = is_ink(rows + (y - (step > 0)) * stride, x - (step < 0))
                if left or not is_ink(rows + (y - (step < 0)) * stride, x - (step < 0)):
                    step = -step if left else step
                    break
            else:
                toggle(seen + (y - (step < 0)) * stride, x)
                y += step
                ahead = rows + (y - (step < 0)) * stride
                left = is_ink(ahead, x - (step < 0))
                if left or not is_ink(ahead, x - (step > 0)):
                    step = step if left else -step
                    break
        across = not across
        if x == first_x and y == first_y:
            return count


def trace(const uint64_t[:, ::1] rows, Py_ssize_t turns):
    """The exact loops, as points and starts. `turns` is `count_turns(rows)`.

    `rows` has the leftmost pixel in the lowest bit, and a margin of paper above, below and to the right.
    """
    cdef Py_ssize_t stride = rows.shape[1], y, i, loops = 0
    cdef uint64_t cracks, carry
    points_array, starts_array = np.empty((turns, 2), np.float32), np.zeros(turns // 4 + 1, np.int64)
    cdef float[:, ::1] points = points_array
    cdef int64_t[::1] starts = starts_array
    cdef uint64_t[:, ::1] seen = np.zeros((rows.shape[0] - 2, stride), np.uint64)
    with nogil:
        for y in range(seen.shape[0]):
            carry = 0
            for i in range(stride):
                cracks = rows[y + 1, i] ^ (rows[y + 1, i] << 1 | carry)
                carry = rows[y + 1, i] >> 63
                while cracks and cracks != seen[y, i]:
                    starts[loops + 1] = starts[loops] + follow(
                        &rows[1, 0], &seen[0, 0], stride,
                        64 * i + lowest_bit(cracks ^ seen[y, i]), y, &points[starts[loops], 0],
                    )
                    loops += 1
    return points_array, starts_array[: loops + 1].copy()


cdef inline Py_ssize_t next_centre(double place, Py_ssize_t limit) noexcept nogil:
    """The first pixel, from 0 to `limit`, whose centre is at or beyond the place."""
    place = min(max(0.0, place - 0.5), <double>limit) if place == place else 0.0
    cdef Py_ssize_t whole = <Py_ssize_t>place
    return whole + (whole < place)


cdef void fill_row(const uint64_t* crossings, uint8_t* pixels, Py_ssize_t width) noexcept nogil:
    """Ink the pixels of a row that have an odd number of crossings at or before them."""
    cdef uint64_t word, inside = 0
    cdef Py_ssize_t i, x
    cdef int k
    for i in range((width + 63) // 64):
        word = crossings[i]
        if not (word | inside):
            continue
        for k in range(6):  # a prefix XOR
            word ^= word << (1 << k)
        word ^= inside
        inside = 0 - (word >> 63)
        if 64 * i + 64 <= width:
            for k in range(8):
                memcpy(pixels + 64 * i + 8 * k, PIXELS_OF_BYTE[(word >> (8 * k)) & 255], 8)
        else:
            for x in range(64 * i, width):
                pixels[x] = (word >> (x & 63)) & 1


def fill(
    const float[:, ::1] points, const int64_t[::1] starts, const double[:, ::1] matrix,
    Py_ssize_t height, Py_ssize_t width,
):
    """A bilevel page, inked where pixel centres lie inside the loops after the 2 x 3 transform `matrix`."""
    ink = np.zeros((height, width), np.uint8)
    cdef uint8_t[:, ::1] pixels = ink
    cdef uint64_t[:, ::1] crossings = np.zeros((height + USUAL_ROWS, width // 64 + 1), np.uint64)
    cdef Py_ssize_t loop, i, at, x, y, top, bottom, row, last_row = 0
    cdef double px, py, last_x = 0, last_y = 0, slope
    with nogil:
        for loop in range(starts.shape[0] - 1):
            for i in range(starts[loop], starts[loop + 1] + 1):
                at = i if i < starts[loop + 1] else starts[loop]
                px = matrix[0, 0] * points[at, 0] + matrix[0, 1] * points[at, 1] + matrix[0, 2]
                py = matrix[1, 0] * points[at, 0] + matrix[1, 1] * points[at, 1] + matrix[1, 2]
                row = next_centre(py, height)
                if i > starts[loop]:
                    slope, top, bottom = (px - last_x) / (py - last_y), min(row, last_row), max(row, last_row)
                    for y in range(top, top + USUAL_ROWS):
                        x = next_centre(last_x + (y + 0.5 - last_y) * slope, width)
                        crossings[y, x >> 6] ^= <uint64_t>(y < bottom) << (x & 63)
                    for y in range(top + USUAL_ROWS, bottom):
                        toggle(&crossings[y, 0], next_centre(last_x + (y + 0.5 - last_y) * slope, width))
                last_x, last_y, last_row = px, py, row
        for y in range(height):
            fill_row(&crossings[y, 0], &pixels[y, 0], width)
    return ink.view(bool)


cdef inline void fill_dropouts(
    uint8_t* pixels, double from_u, double from_v, double to_u, double to_v,
    Py_ssize_t u_count, Py_ssize_t v_count, Py_ssize_t u_step, Py_ssize_t v_step,
) noexcept nogil:
    """Where an edge passes between the centres of two paper pixels, ink the pixel that it is in.

    The two are neighbours along axis u, which may be x or y. The steps are the axes' strides.
    """
    cdef Py_ssize_t v, after, first = next_centre(from_v, v_count), last = next_centre(to_v, v_count)
    cdef double u
    cdef uint8_t* line
    for v in range(min(first, last), max(first, last)):
        u = from_u + (v + 0.5 - from_v) * (to_u - from_u) / (to_v - from_v)
        if 0 < u < u_count:
            line, after = pixels + v * v_step, next_centre(u, u_count)
            if not (line[max(after - 1, 0) * u_step] or line[min(after, u_count - 1) * u_step]):
                line[<Py_ssize_t>u * u_step] = 1


def keep_hairlines(
    const float[:, ::1] points, const int64_t[::1] starts, const double[:, ::1] matrix, uint8_t[:, ::1] pixels
):
    """Dropout control: add to a result of `fill`, in place, the strokes that missed every pixel's centre."""
    cdef Py_ssize_t loop, i, at, height = pixels.shape[0], width = pixels.shape[1]
    cdef double x, y, last_x = 0, last_y = 0
    with nogil:
        for loop in range(starts.shape[0] - 1):
            for i in range(starts[loop], starts[loop + 1] + 1):
                at = i if i < starts[loop + 1] else starts[loop]
                x = matrix[0, 0] * points[at, 0] + matrix[0, 1] * points[at, 1] + matrix[0, 2]
                y = matrix[1, 0] * points[at, 0] + matrix[1, 1] * points[at, 1] + matrix[1, 2]
                if i > starts[loop]:
                    fill_dropouts(&pixels[0, 0], last_x, last_y, x, y, width, height, 1, width)
                    fill_dropouts(&pixels[0, 0], last_y, last_x, y, x, height, width, width, 1)
                last_x, last_y = x, y
