"""The passes over every pixel that the adaptive threshold needs. All else happens on cells of 4 x 4."""

import numpy as np

from libc.string cimport memset

from docscan.imaging.basics.simd cimport times, unshared, vectorised
from docscan.imaging.binarizing.settings cimport CELL, GAIN, LEVEL

ctypedef unsigned char u8

cdef enum:
    SETTINGS = 4
    SECOND_STEP = 2
    THIRD_STEP = 4

CELL_PIXELS, LEVEL_STEPS, GAIN_STEPS, BLUR_STEPS = CELL, LEVEL, GAIN, (1, SECOND_STEP, THIRD_STEP)


cdef vectorised smooth_row(
    const u8[:, ::1] levels, Py_ssize_t y, Py_ssize_t step, unsigned short* sums, u8* out
) noexcept nogil:
    cdef Py_ssize_t x, width = levels.shape[1]
    cdef const u8* above = &levels[max(y - step, 0), 0]
    cdef const u8* row = &levels[y, 0]
    cdef const u8* below = &levels[min(y + step, levels.shape[0] - 1), 0]
    for x in range(width):
        sums[x + step] = above[x] + 2 * row[x] + below[x]
    for x in range(step):
        sums[x], sums[width + step + x] = sums[step], sums[width + step - 1]
    for x in range(width):
        out[x] = <unsigned short>(sums[x] + 2 * sums[x + step] + sums[x + 2 * step] + 8) >> 4


def smoothed(const u8[:, ::1] levels, Py_ssize_t step=1):
    """Blur by 1, 2, 1 each way, with taps `step` apart. OpenCV's Gaussian gives the same in five times as long."""
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], y
    result = np.empty((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef unsigned short[::1] sums = np.empty(width + 2 * step, np.ushort)
    with nogil:
        for y in range(height):
            smooth_row(levels, y, step, &sums[0], &out[y, 0])
    return result


cdef vectorised darken(const u8* row, u8 flip, Py_ssize_t width, u8* darkest) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        darkest[x] = min(darkest[x], <u8>(row[x] ^ flip))


cdef vectorised reduce_row(const u8* line, Py_ssize_t cells, u8* darkest) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(cells):
        darkest[i] = min(line[CELL * i], line[CELL * i + 1], line[CELL * i + 2], line[CELL * i + 3])


def darkest_in_cells(const u8[:, ::1] levels, bint invert=False):
    """Each cell's lowest level; or with `invert`, 255 less its highest."""
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], y, cell_row
    cdef Py_ssize_t rows = (height + CELL - 1) // CELL, cells = (width + CELL - 1) // CELL
    result = np.empty((rows, cells), np.uint8)
    cdef u8[:, ::1] out = result
    cdef u8[::1] line = np.empty(cells * CELL, np.uint8)
    with nogil:
        for cell_row in range(rows):
            memset(&line[0], 255, cells * CELL)
            for y in range(cell_row * CELL, min(height, (cell_row + 1) * CELL)):
                darken(&levels[y, 0], 255 * invert, width, &line[0])
            reduce_row(&line[0], cells, &out[cell_row, 0])
    return result


cdef inline short between(short one, short other, short eighths) noexcept nogil:
    return one + times(other - one, 4096 * eighths)


cdef vectorised widen(const short* cells, Py_ssize_t count, short* out) noexcept nogil:
    """Interpolate from the cells' centres to their pixels'."""
    cdef Py_ssize_t i, x
    for i in range(count - 1):
        for x in range(CELL):
            out[CELL // 2 + CELL * i + x] = between(cells[i], cells[i + 1], 2 * x + 1)
    for x in range(CELL // 2):
        out[x], out[CELL * count - 1 - x] = cells[0], cells[count - 1]


cdef inline short taken(short gain, u8 sharp, u8 soft) noexcept nogil:
    """In eighths of a level."""
    return times(gain, (sharp - soft) * (8 * 32768 // GAIN))


cdef vectorised threshold_row(
    const u8* raw, const u8* first, const u8* second, const u8* third, const short* above, const short* below,
    Py_ssize_t plane, short eighths, Py_ssize_t count, unshared out,
) noexcept nogil:
    """`above` and `below` hold a `plane` of each setting in turn."""
    cdef Py_ssize_t x
    cdef short level
    for x in range(count):
        level = <short>(between(above[x], below[x], eighths) + LEVEL) >> 2  # in eighths
        level -= taken(between(above[x + plane], below[x + plane], eighths), raw[x], first[x])
        level -= taken(between(above[x + 2 * plane], below[x + 2 * plane], eighths), first[x], second[x])
        level -= taken(between(above[x + 3 * plane], below[x + 3 * plane], eighths), second[x], third[x])
        out[x] = min(max(<short>(level >> 3), <short>0), <short>255)


cdef Py_ssize_t span(const u8* above, const u8* below, Py_ssize_t cells, Py_ssize_t* first) noexcept nogil:
    """How many cells there are from the `first` to the last that is marked in either row."""
    first[0] = 0
    while cells and not (above[cells - 1] or below[cells - 1]):
        cells -= 1
    while first[0] < cells and not (above[first[0]] or below[first[0]]):
        first[0] += 1
    return cells - first[0]


def thresholds(
    const u8[:, ::1] raw, const u8[:, ::1] smooth, const short[:, :, ::1] settings, const u8[:, ::1] marked
):
    """Each pixel's first white level: the cut's, less what sharpening would add to the pixel.

    `settings` has four planes of cells: the level, and a gain for what each of three blurs in turn takes away.
    `smooth` is the first of those. In each row, what lies beyond the outermost `marked` cells is 0.
    """
    cdef Py_ssize_t height = raw.shape[0], width = raw.shape[1], rows = settings.shape[1]
    cdef Py_ssize_t cells = settings.shape[2], y, plane, upper, row, left, count, widened = -2
    result = np.zeros((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef short[:, :, ::1] wide = np.empty((2, SETTINGS, cells * CELL), np.short)
    cdef unsigned short[::1] sums = np.empty(width + 2 * THIRD_STEP, np.ushort)
    cdef const u8[:, ::1] second = smoothed(smooth, SECOND_STEP)
    cdef u8[::1] third = np.empty(width, np.uint8)
    with nogil:
        for upper in range(-1, rows):  # the band of pixels between this row of cells' centres and the next's
            count = span(&marked[max(upper, 0), 0], &marked[min(upper + 1, rows - 1), 0], cells, &left)
            if not count:
                continue
            left, count = CELL * left, min(CELL * count, width - CELL * left)
            for row in range(max(upper, widened + 1), upper + 2):
                for plane in range(SETTINGS):
                    widen(&settings[plane, min(max(row, 0), rows - 1), 0], cells, &wide[row & 1, plane, 0])
            widened = upper + 1
            for y in range(max(CELL * upper + CELL // 2, 0), min(CELL * widened + CELL // 2, height)):
                smooth_row(second, y, THIRD_STEP, &sums[0], &third[0])
                threshold_row(
                    &raw[y, left], &smooth[y, left], &second[y, left], &third[left], &wide[upper & 1, 0, left],
                    &wide[widened & 1, 0, left], wide.shape[2], (y + CELL // 2) % CELL * 2 + 1, count, &out[y, left],
                )
    return result


cdef vectorised stretch_row(const u8* coarse, Py_ssize_t count, int step, unsigned short* out) noexcept nogil:
    """To `step` times the pixels, in sixteenths of a level. It starts at the first one's centre."""
    cdef Py_ssize_t i, x
    cdef int share
    if step == 2:  # the usual case, in a form that compilers vectorise
        for i in range(count - 1):
            out[2 * i], out[2 * i + 1] = 12 * coarse[i] + 4 * coarse[i + 1], 4 * coarse[i] + 12 * coarse[i + 1]
        return
    for x in range(step):
        share = sixteenths(x, step)
        for i in range(count - 1):
            out[step * i + x] = (16 - share) * coarse[i] + share * coarse[i + 1]


cdef inline int sixteenths(Py_ssize_t x, int step) noexcept nogil:
    """How far a fine pixel lies from one coarse pixel's centre to the next."""
    return (8 * (2 * x + 1 - step % 2) + step // 2) // step


cdef vectorised compare_row(
    const unsigned short* above, const unsigned short* below, unsigned short share, Py_ssize_t width, u8* levels
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        levels[x] = levels[x] < <u8>(<unsigned short>(above[x] * (16 - share) + below[x] * share + 128) >> 8)


def cut_finer(const u8[:, ::1] levels, const u8[:, ::1] coarse, int step):
    """True where the smoothed levels lie below the thresholds, of which there is one for `step` x `step` pixels."""
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], count = coarse.shape[1], y, upper, x
    result = np.empty((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef unsigned short[:, ::1] wide = np.empty((2, step * count), np.ushort)
    cdef unsigned short[::1] sums = np.empty(width + 2, np.ushort)
    cdef const u8* row
    cdef unsigned short* line
    with nogil:
        for upper in range(-2, coarse.shape[0]):
            row, line = &coarse[min(max(upper + 1, 0), coarse.shape[0] - 1), 0], &wide[(upper + 1) & 1, 0]
            for x in range(step):
                line[x], line[step * count - 1 - x] = 16 * row[0], 16 * row[count - 1]
            stretch_row(row, count, step, line + step // 2)
            for y in range(max(step * upper + step // 2, 0), min(step * upper + step + step // 2, height)):
                smooth_row(levels, y, 1, &sums[0], &out[y, 0])
                compare_row(&wide[upper & 1, 0], line, sixteenths(y - step * upper - step // 2, step), width, &out[y, 0])
    return result.view(bool)
