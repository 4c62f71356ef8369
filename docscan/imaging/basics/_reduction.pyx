"""Averaging bytes down by any ratio, in one pass. OpenCV is quick only at halving a grey page."""

from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

from docscan.imaging.basics.simd cimport vectorised

cdef enum:
    LANES = 4  # no pixel has more channels


cdef vectorised add_row(const uint8_t* row, float weight, Py_ssize_t count, float* sums) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        sums[x] += weight * row[x]


cdef vectorised hide(const uint8_t* row, const uint8_t* shown, Py_ssize_t width, int channels, uint8_t* out) noexcept nogil:
    cdef Py_ssize_t x, channel
    if channels == 1:
        for x in range(width):
            out[x] = row[x] & -shown[x]
    else:
        for x in range(width):
            for channel in range(3):
                out[3 * x + channel] = row[3 * x + channel] & -shown[x]


cdef vectorised add_across(
    const float* sums, const int* firsts, const float* weights, Py_ssize_t cells, int taps, int channels, float* out
) noexcept nogil:
    cdef Py_ssize_t cell, tap, lane
    cdef float total[LANES]
    cdef const float* first
    if channels == 1:
        for cell in range(cells):
            total[0] = 0
            for tap in range(taps):
                total[0] += weights[cell * taps + tap] * sums[firsts[cell] + tap]
            out[cell] = total[0]
        return
    for cell in range(cells):  # a spare lane spills into the next pixel, which then overwrites it
        first, total = sums + channels * firsts[cell], [0, 0, 0, 0]
        for tap in range(taps):
            for lane in range(LANES):
                total[lane] += weights[cell * taps + tap] * first[channels * tap + lane]
        for lane in range(LANES):
            out[channels * cell + lane] = total[lane]


cdef vectorised as_floats(const float* sums, float area, Py_ssize_t count, float* out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[x] = sums[x] / area


cdef vectorised as_bytes(const float* sums, float area, Py_ssize_t count, uint8_t* out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        out[x] = <int>(sums[x] / area + <float>0.5)


def means(const uint8_t[:, :] rows, int channels, across, down, const uint8_t[:, :] shown, result):
    """Fills `result`, of bytes or floats. Where `shown` is given and is 0, a grey or RGB pixel counts as 0.

    `across` and `down` have the first pixel of each cell, and the weights of those from there on.
    """
    cdef const int[::1] lefts = across[0], tops = down[0]
    cdef const float[:, ::1] across_weights = across[1], down_weights = down[1]
    cdef float area = across[1][0].sum() * down[1][0].sum()
    cdef bint is_float = result.dtype == np.float32, is_masked = shown is not None
    cdef uint8_t[:, ::1] out = result.view(np.uint8)
    cdef Py_ssize_t count = rows.shape[1], cells = lefts.shape[0], taps = across_weights.shape[1], y, tap
    cdef float[::1] sums = np.zeros(count + (taps + 1) * LANES, np.float32)
    cdef float[::1] totals = np.empty(cells * channels + LANES, np.float32)
    cdef uint8_t[::1] visible = np.empty(count, np.uint8)
    cdef const uint8_t* row
    with nogil:
        for y in range(tops.shape[0]):
            memset(&sums[0], 0, count * sizeof(float))
            for tap in range(min(down_weights.shape[1], rows.shape[0] - tops[y])):
                if down_weights[y, tap] > 0:
                    row = &rows[tops[y] + tap, 0]
                    if is_masked:
                        hide(row, &shown[tops[y] + tap, 0], count // channels, channels, &visible[0])
                        row = &visible[0]
                    add_row(row, down_weights[y, tap], count, &sums[0])
            add_across(&sums[0], &lefts[0], &across_weights[0, 0], cells, taps, channels, &totals[0])
            if is_float:
                as_floats(&totals[0], area, cells * channels, <float*>&out[y, 0])
            else:
                as_bytes(&totals[0], area, cells * channels, &out[y, 0])
