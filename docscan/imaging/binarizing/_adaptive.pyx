"""The pixel loops of adaptive.py and cells.py: minimum pooling and interpolated thresholds.

Everything else in the adaptive method works on cells of 4 x 4 pixels.
"""

import numpy as np

from libc.stdint cimport int16_t

from docscan.imaging.basics.binomial cimport SPARE, blur_rows, smooth_row, u8
from docscan.imaging.basics.simd cimport unshared, vectorised
from docscan.imaging.binarizing.settings cimport CELL, GAIN, LEVEL, Band, set_band

cdef enum:
    KEPT_ROWS = 16  # the ring buffer of second-blur rows, from which the third blur is made
    SECOND_STEP = 2  # pixels between the second blur's taps
    THIRD_STEP = 4

CELL_PIXELS = CELL
LEVEL_STEPS = LEVEL  # fixed-point steps to one level
GAIN_STEPS = GAIN  # fixed-point steps to a gain of 1
BLUR_STEPS = (1, SECOND_STEP, THIRD_STEP)  # pixels between the taps of each blur


cdef vectorised minimum_of_rows(
    const u8* a, const u8* b, const u8* c, const u8* d, u8 flip, Py_ssize_t width, unshared darkest
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        darkest[x] = min(<u8>(a[x] ^ flip), <u8>(b[x] ^ flip), <u8>(c[x] ^ flip), <u8>(d[x] ^ flip))


cdef vectorised reduce_row(const u8* line, Py_ssize_t cells, u8* darkest) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(cells):
        darkest[i] = min(line[CELL * i], line[CELL * i + 1], line[CELL * i + 2], line[CELL * i + 3])


def darkest_in_cells(const u8[:, ::1] levels, bint invert=False):
    """Return each cell's lowest level, as uint8; or with `invert`, 255 minus its highest."""
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], y, cell_row
    cdef Py_ssize_t rows = (height + CELL - 1) // CELL, cells = (width + CELL - 1) // CELL
    result = np.empty((rows, cells), np.uint8)
    cdef u8[:, ::1] out = result
    cdef u8[::1] line = np.full(cells * CELL, 255, np.uint8)
    cdef const u8* four[CELL]
    with nogil:
        for cell_row in range(rows):
            for y in range(CELL):
                four[y] = &levels[min(CELL * cell_row + y, height - 1), 0]
            minimum_of_rows(four[0], four[1], four[2], four[3], 255 * invert, width, &line[0])
            reduce_row(&line[0], cells, &out[cell_row, 0])
    return result


cdef inline bint is_any(const u8* above, const u8* below, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t x
    cdef u8 found = 0
    for x in range(count):
        found |= above[x] | below[x]
    return found


def thresholds(
    const u8[:, ::1] raw, const u8[:, ::1] smooth, const int16_t[:, :, ::1] settings, const u8[:, ::1] marked
):
    """Return each pixel's uint8 threshold: the interpolated level, minus what sharpening would add to the pixel.

    `raw` is the grey page and `smooth` its first blur. `settings` is cell rows x cell columns x 4: the level, in
    LEVEL_STEPS, and in GAIN_STEPS a gain for the detail that each of the three blurs removes. `marked` is 0 or 1
    for each cell. Away from the marked cells, the result may be 0.
    """
    cdef Py_ssize_t height = raw.shape[0], width = raw.shape[1], rows = settings.shape[0], cells = settings.shape[1]
    cdef Py_ssize_t y, row, upper, lower, first, at, blurred = 0
    result = np.zeros((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef unsigned short[::1] sums = np.empty(width + SPARE, np.ushort)
    cdef u8[:, ::1] second = np.empty((KEPT_ROWS, width), np.uint8), third = np.empty((CELL, width), np.uint8)
    cdef Band band
    band.width, band.cells = width, cells
    with nogil:
        for row in range(rows + 1):
            upper, lower, first = max(row - 1, 0), min(row, rows - 1), CELL * row - CELL // 2
            band.settings[0], band.settings[1] = &settings[upper, 0, 0], &settings[lower, 0, 0]
            band.marked[0], band.marked[1] = &marked[upper, 0], &marked[lower, 0]
            band.top, band.bottom = max(-first, 0), min(height - first, <Py_ssize_t>CELL)
            if not is_any(band.marked[0], band.marked[1], cells):
                continue
            for y in range(max(blurred, first - THIRD_STEP), min(first + CELL + THIRD_STEP, height)):
                smooth_row(smooth, y, SECOND_STEP, &sums[0], &second[y % KEPT_ROWS, 0])
            blurred = first + CELL + THIRD_STEP
            for at in range(band.top, band.bottom):
                y = first + at
                blur_rows(
                    &second[max(y - THIRD_STEP, 0) % KEPT_ROWS, 0], &second[y % KEPT_ROWS, 0],
                    &second[min(y + THIRD_STEP, height - 1) % KEPT_ROWS, 0], width, THIRD_STEP, &sums[0], &third[at, 0],
                )
                band.blurs[at][0], band.blurs[at][1] = &raw[y, 0], &smooth[y, 0]
                band.blurs[at][2], band.blurs[at][3] = &second[y % KEPT_ROWS, 0], &third[at, 0]
                band.out[at] = &out[y, 0]
            set_band(&band)
    return result


cdef vectorised stretch_row(const u8* coarse, Py_ssize_t count, int step, unsigned short* out) noexcept nogil:
    """Enlarge a row `step` times by linear interpolation, in sixteenths of a level, from its first pixel's centre."""
    cdef Py_ssize_t i, x
    cdef int weight
    if step == 2:  # the usual case, in a form that compilers vectorise
        for i in range(count - 1):
            out[2 * i], out[2 * i + 1] = 12 * coarse[i] + 4 * coarse[i + 1], 4 * coarse[i] + 12 * coarse[i + 1]
        return
    for x in range(step):
        weight = sixteenths(x, step)
        for i in range(count - 1):
            out[step * i + x] = (16 - weight) * coarse[i] + weight * coarse[i + 1]


cdef inline int sixteenths(Py_ssize_t x, int step) noexcept nogil:
    """Return the interpolation weight, in sixteenths, of the `x`th fine pixel after a coarse pixel's centre."""
    return (8 * (2 * x + 1 - step % 2) + step // 2) // step


cdef vectorised compare_row(
    const unsigned short* above, const unsigned short* below, unsigned short weight, Py_ssize_t width, u8* levels
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        levels[x] = levels[x] < <u8>(<unsigned short>(above[x] * (16 - weight) + below[x] * weight + 128) >> 8)


def threshold_finer(const u8[:, ::1] levels, const u8[:, ::1] coarse, int step):
    """Return True where the grey page, once blurred, lies below its threshold.

    `coarse` has one threshold for each `step` x `step` pixels, and is interpolated bilinearly.
    """
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], count = coarse.shape[1], y, upper, x
    result = np.empty((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef unsigned short[:, ::1] wide = np.empty((2, step * count), np.ushort)
    cdef unsigned short[::1] sums = np.empty(width + SPARE, np.ushort)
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
