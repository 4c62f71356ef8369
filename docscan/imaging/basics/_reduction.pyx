"""Area averaging of uint8 images by any ratio, in one separable pass: down the columns, then along the row.

It is hand-written because OpenCV's INTER_AREA is quick only at halving. Images are passed as
rows x (columns * channels).
"""

from libc.stdint cimport uint8_t, uint16_t
from libc.string cimport memmove, memset

import numpy as np

from docscan.imaging.basics.simd cimport vectorised

cdef extern from *:
    "typedef float Lanes __attribute__((vector_size(16), aligned(4)));"
    ctypedef float Lanes

cdef enum:
    LANES = 4  # no pixel has more channels

MOST_ROWS = 257  # the most rows per cell whose sum fits in 16 bits
BLOCK_SIDES = 4, 8, 16  # pixels: the square blocks that `block_means` handles


cdef vectorised add_row(const uint8_t* row, Py_ssize_t count, uint16_t* sums) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        sums[x] += row[x]


cdef vectorised add_ends(
    uint16_t* whole, const uint8_t* top, float top_fraction, const uint8_t* bottom, float bottom_fraction, Py_ssize_t count,
    float* sums,
) noexcept nogil:
    """Add a cell's partly covered top and bottom rows to the sums of its `whole` rows, and clear those."""
    cdef Py_ssize_t x
    for x in range(count):
        sums[x], whole[x] = whole[x] + top_fraction * top[x] + bottom_fraction * bottom[x], 0


cdef vectorised mask_row(const uint8_t* row, const uint8_t* shown, Py_ssize_t width, int channels, uint8_t* out) noexcept nogil:
    cdef Py_ssize_t x, channel
    if channels == 1:
        for x in range(width):
            out[x] = row[x] & -shown[x]
    else:
        for x in range(width):
            for channel in range(3):
                out[3 * x + channel] = row[3 * x + channel] & -shown[x]


cdef inline void add_taps(
    const float* sums, const int* firsts, const float* weights, Py_ssize_t cells, int taps, int channels, float* out
) noexcept nogil:
    cdef Py_ssize_t cell, tap
    cdef float total
    cdef Lanes totals
    if channels == 1:
        for cell in range(cells):
            total = 0
            for tap in range(taps):
                total += weights[cell * taps + tap] * sums[firsts[cell] + tap]
            out[cell] = total
        return
    for cell in range(cells):  # a spare lane spills into the next pixel, which then overwrites it
        totals = weights[cell * taps] * (<const Lanes*>&sums[channels * firsts[cell]])[0]
        for tap in range(1, taps):
            totals += weights[cell * taps + tap] * (<const Lanes*>&sums[channels * (firsts[cell] + tap)])[0]
        (<Lanes*>&out[channels * cell])[0] = totals


cdef vectorised add_across(
    const float* sums, const int* firsts, const float* weights, Py_ssize_t cells, int taps, int channels, float* out
) noexcept nogil:
    if taps == 3:  # constants for the usual counts let the compiler unroll the inner loop
        add_taps(sums, firsts, weights, cells, 3, channels, out)
    elif taps == 4:
        add_taps(sums, firsts, weights, cells, 4, channels, out)
    elif taps == 6:
        add_taps(sums, firsts, weights, cells, 6, channels, out)
    else:
        add_taps(sums, firsts, weights, cells, taps, channels, out)


cdef vectorised as_floats(const float* sums, float scale, Py_ssize_t count, float* out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[x] = sums[x] * scale


cdef vectorised as_bytes(const float* sums, float area, Py_ssize_t count, uint8_t* out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[x] = <int>(sums[x] / area + <float>0.5)


def means(const uint8_t[:, :] rows, int channels, across, down, const uint8_t[:, :] shown, result):
    """Fill `result` (uint8 or float32) with the mean of each cell.

    `across` and `down` each hold the first pixel of every cell, and the weights of the pixels from there on.
    `shown` is None or a mask of 0 and 1; where it is 0, a grey or RGB pixel counts as 0.
    """
    cdef const int[::1] lefts = across[0], tops = down[0]
    cdef const float[:, ::1] across_weights = across[1], down_weights = down[1]
    cdef float area = across[1][0].sum() * down[1][0].sum()
    cdef bint is_float = result.dtype == np.float32, is_masked = shown is not None
    cdef uint8_t[:, ::1] out = result.view(np.uint8)
    cdef Py_ssize_t count = rows.shape[1], cells = lefts.shape[0], taps = across_weights.shape[1], y, tap, last
    cdef Py_ssize_t end = 0
    cdef float[::1] sums = np.zeros(count + (taps + 1) * LANES, np.float32)
    cdef float[::1] totals = np.empty(cells * channels + LANES, np.float32)
    cdef uint16_t[::1] whole = np.zeros(count, np.uint16)
    cdef uint8_t[:, ::1] visible = np.empty((2, count), np.uint8)
    cdef const uint8_t* ends[2]
    with nogil:
        for y in range(tops.shape[0]):
            last = min(down_weights.shape[1], rows.shape[0] - tops[y]) - 1
            while last and down_weights[y, last] == 0:
                last -= 1
            for tap in range(last + 1):
                end = tap > 0
                ends[end] = &rows[tops[y] + tap, 0]
                if is_masked:
                    mask_row(ends[end], &shown[tops[y] + tap, 0], count // channels, channels, &visible[end, 0])
                    ends[end] = &visible[end, 0]
                if 0 < tap < last:
                    add_row(ends[end], count, &whole[0])
            add_ends(&whole[0], ends[0], down_weights[y, 0], ends[end], end * down_weights[y, last], count, &sums[0])
            add_across(&sums[0], &lefts[0], &across_weights[0, 0], cells, taps, channels, &totals[0])
            if is_float:
                as_floats(&totals[0], 1 / area, cells * channels, <float*>&out[y, 0])
            else:
                as_bytes(&totals[0], area, cells * channels, &out[y, 0])


cdef vectorised add_rows(const uint8_t* one, const uint8_t* other, Py_ssize_t count, uint16_t* sums) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        sums[x] += one[x] + other[x]


cdef vectorised add_blocks(uint16_t* sums, Py_ssize_t cells, int side, int channels, uint8_t* out) noexcept nogil:
    """Turn column sums into block means. Summing at every offset vectorises, so it beats a strided sum."""
    cdef Py_ssize_t x, count = cells * side * channels, step = channels
    cdef int bits = 0
    while step < side * channels:
        for x in range(count - step):
            sums[x] += sums[x + step]
        step, bits = 2 * step, bits + 2
    for x in range(cells):  # a spare lane spills into the next pixel, which then overwrites it
        memmove(sums + channels * x, sums + step * x, LANES * sizeof(uint16_t))
    for x in range(cells * channels):
        out[x] = <uint16_t>(sums[x] + (1 << bits - 1)) >> bits


def block_means(const uint8_t[:, :] rows, int channels, int side, uint8_t[:, ::1] out):
    """Fill `out` with the rounded means of square blocks, whose `side` must be in BLOCK_SIDES."""
    cdef Py_ssize_t y, row, count = out.shape[1] * side
    cdef uint16_t[::1] sums = np.empty(count + LANES, np.uint16)
    with nogil:
        for y in range(out.shape[0]):
            memset(&sums[0], 0, count * sizeof(uint16_t))
            for row in range(0, side, 2):
                add_rows(&rows[side * y + row, 0], &rows[side * y + row + 1, 0], count, &sums[0])
            add_blocks(&sums[0], out.shape[1] // channels, side, channels, &out[y, 0])


cdef vectorised borrow_row(
    const float* totals, const float* weights, float enough, float least, Py_ssize_t width, int channels, float* means
) noexcept nogil:
    cdef Py_ssize_t x, at
    cdef float borrowed, scale
    for x in range(width):
        borrowed = max(enough - weights[x], least)
        scale = 1 / (weights[x] + borrowed)
        for at in range(channels * x, channels * x + channels):
            means[at] = (totals[at] + borrowed * means[at]) * scale


def borrow(const float[:, ::1] totals, const float[:, ::1] weights, float enough, float least, float[:, ::1] means):
    """Do one push step of `filled_in`, in place: `means` comes in as the enlarged coarser level.

    It becomes (totals + b * means) / (weights + b), where b = max(enough - weights, least).
    """
    cdef Py_ssize_t y, width = weights.shape[1]
    with nogil:
        for y in range(weights.shape[0]):
            borrow_row(&totals[y, 0], &weights[y, 0], enough, least, width, totals.shape[1] // width, &means[y, 0])
