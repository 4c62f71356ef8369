"""The passes over every pixel that the adaptive threshold needs. All else happens on cells of 4 x 4."""

import numpy as np

from libc.string cimport memcpy, memset

from docscan.imaging.basics.simd cimport vectorised

ctypedef unsigned char u8

cdef enum:
    CELL = 4
    PATCH = 8
    SETTINGS = 4
    SECOND_STEP = 2
    THIRD_STEP = 4

CELL_PIXELS, PATCH_PIXELS, BLUR_STEPS = CELL, PATCH, (1, SECOND_STEP, THIRD_STEP)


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


cdef vectorised scale_patches(
    const u8* levels, const float* middles, const float* scales, Py_ssize_t count, Py_ssize_t step, float* out
) noexcept nogil:
    cdef Py_ssize_t i, at
    cdef float middle, scale
    for i in range(count):
        middle, scale = middles[i], scales[i]
        for at in range(PATCH * PATCH):
            out[i * step + at] = (middle - levels[i * PATCH * PATCH + at]) * scale


def patches(
    const u8[:, ::1] levels, const int[::1] rows, const int[::1] columns,
    const float[::1] middles, const float[::1] scales, float[:, ::1] out,
):
    """Begin each row of `out` with the 8 x 8 levels around a cell, as (middle - level) * scale."""
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], count = rows.shape[0], i, y, x, top, left
    cdef u8[:, :, ::1] copies = np.empty((count, PATCH, PATCH), np.uint8)
    with nogil:
        for i in range(count):
            top, left = CELL * rows[i] - (PATCH - CELL) // 2, CELL * columns[i] - (PATCH - CELL) // 2
            if 0 <= top <= height - PATCH and 0 <= left <= width - PATCH:
                for y in range(PATCH):
                    memcpy(&copies[i, y, 0], &levels[top + y, left], PATCH)
            else:
                for y in range(PATCH):
                    for x in range(PATCH):
                        copies[i, y, x] = levels[min(max(top + y, 0), height - 1), min(max(left + x, 0), width - 1)]
        scale_patches(&copies[0, 0, 0], &middles[0], &scales[0], count, out.shape[1], &out[0, 0])


cdef vectorised widen(const float* cells, Py_ssize_t count, float* out) noexcept nogil:
    """Interpolate from the cells' centres to their pixels'."""
    cdef Py_ssize_t i, x
    cdef float* inner = out + CELL // 2
    for i in range(count - 1):
        for x in range(CELL):
            inner[CELL * i + x] = cells[i] + (cells[i + 1] - cells[i]) * <float>((x + 0.5) / CELL)
    for x in range(CELL // 2):
        out[x], out[CELL * count - 1 - x] = cells[0], cells[count - 1]


cdef vectorised start_row(
    const float* above, const float* below, float share, Py_ssize_t width, float* levels
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        levels[x] = above[x] + share * (below[x] - above[x]) + <float>1


cdef vectorised take_detail(
    const u8* sharp, const u8* soft, const float* above, const float* below, float share, Py_ssize_t width,
    float* levels,
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        levels[x] -= (above[x] + share * (below[x] - above[x])) * <float>(sharp[x] - soft[x])


cdef vectorised to_bytes(const float* levels, Py_ssize_t width, u8* out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        out[x] = min(max(<int>levels[x], <int>0), <int>255)


cdef Py_ssize_t span(const u8* above, const u8* below, Py_ssize_t cells, Py_ssize_t* first) noexcept nogil:
    """How many cells there are from the `first` to the last that is marked in either row."""
    first[0] = 0
    while cells and not (above[cells - 1] or below[cells - 1]):
        cells -= 1
    while first[0] < cells and not (above[first[0]] or below[first[0]]):
        first[0] += 1
    return cells - first[0]


def thresholds(
    const u8[:, ::1] raw, const u8[:, ::1] smooth, const float[:, :, ::1] settings, const u8[:, ::1] marked
):
    """Each pixel's first white level: the cut's, less what sharpening would add to the pixel.

    `settings` has four planes of cells: the level, and a gain for what each of three blurs in turn takes away.
    `smooth` is the first of those. In each row, what lies beyond the outermost `marked` cells is 0.
    """
    cdef Py_ssize_t height = raw.shape[0], width = raw.shape[1], rows = settings.shape[1]
    cdef Py_ssize_t cells = settings.shape[2], y, plane, upper, row, left, count
    result = np.zeros((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef float[:, :, ::1] wide = np.empty((2, SETTINGS, cells * CELL), np.float32)
    cdef unsigned short[::1] sums = np.empty(width + 2 * THIRD_STEP, np.ushort)
    cdef const u8[:, ::1] second = smoothed(smooth, SECOND_STEP)
    cdef u8[::1] third = np.empty(width, np.uint8)
    cdef float[::1] levels = np.empty(width, np.float32)
    cdef const u8* blurs[SETTINGS]
    cdef float share
    cdef Py_ssize_t widened = -2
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
                share = ((y + CELL // 2) % CELL + 0.5) / CELL
                blurs[0], blurs[1], blurs[2], blurs[3] = &raw[y, 0], &smooth[y, 0], &second[y, 0], &third[0]
                start_row(&wide[upper & 1, 0, left], &wide[widened & 1, 0, left], share, count, &levels[0])
                for plane in range(1, SETTINGS):
                    take_detail(
                        blurs[plane - 1] + left, blurs[plane] + left,
                        &wide[upper & 1, plane, left], &wide[widened & 1, plane, left], share, count, &levels[0],
                    )
                to_bytes(&levels[0], count, &out[y, left])
    return result
