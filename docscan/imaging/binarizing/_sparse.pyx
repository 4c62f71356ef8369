"""A convolution at chosen cells only. OpenCV's and NumPy's would visit bare paper too, which is most of a page."""

import numpy as np

cdef extern from *:
    """
    /* Six cells by sixteen outputs stay in the registers, if a compiler is told in this way. */
    enum { SITES = 6, WIDE = 16 };
    #define EACH(i, count) _Pragma("GCC unroll 6") for (int i = 0; i < count; i++)
    #define ACCUMULATE(name, PARTS) static void name( \\
        const float **inputs, int taps, int channels, const float *weights, const float **starts, float *sums \\
    ) { \\
        typedef float lanes __attribute__((vector_size(4 * WIDE / PARTS), aligned(4))); \\
        lanes total[SITES][PARTS]; \\
        const lanes *weight = (const lanes *)weights; \\
        EACH(site, SITES) EACH(part, PARTS) total[site][part] = ((const lanes *)starts[site])[part]; \\
        for (int tap = 0; tap < taps; tap++, inputs += SITES) \\
            _Pragma("GCC unroll 2") for (long channel = 0; channel < channels; channel++, weight += PARTS) \\
                EACH(site, SITES) EACH(part, PARTS) total[site][part] += inputs[site][channel] * weight[part]; \\
        EACH(site, SITES) EACH(part, PARTS) ((lanes *)sums)[PARTS * site + part] = total[site][part]; \\
    }
    ACCUMULATE(on_any, 4)
    #if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
    __attribute__((target("fma"), optimize("fp-contract=fast"))) ACCUMULATE(on_fma, 2)
    __attribute__((target("avx512f"), optimize("fp-contract=fast"))) ACCUMULATE(on_avx512, 1)
    #define accumulate (__builtin_cpu_supports("avx512f") ? on_avx512 : __builtin_cpu_supports("fma") ? on_fma : on_any)
    #else
    #define accumulate on_any
    #endif
    """
    enum:
        SITES
        WIDE
    void accumulate(const float**, int, int, const float*, const float**, float*) noexcept nogil

from docscan.imaging.basics.simd cimport vectorised

cdef enum:
    MOST_TAPS = 16

LANES = WIDE


cdef vectorised store(const float* sums, Py_ssize_t count, float least, Py_ssize_t step, float* out) noexcept nogil:
    cdef Py_ssize_t site, lane
    cdef float kept[WIDE]
    for site in range(count):
        for lane in range(WIDE):
            kept[lane] = max(sums[site * WIDE + lane], least)
        for lane in range(WIDE):
            out[site * step + lane] = kept[lane]


def numbered(const unsigned char[:, ::1] mask, int margin):
    """A grid, with a margin, that numbers the mask's cells from 1 and has 0 elsewhere; and their rows and columns."""
    cdef int y, x, count = 0
    arrays = np.zeros(np.add(np.shape(mask), 2 * margin), np.intc), np.empty((2, np.count_nonzero(mask) + 1), np.intc)
    cdef int[:, ::1] grid = arrays[0], places = arrays[1]
    with nogil:
        for y in range(mask.shape[0]):
            for x in range(mask.shape[1]):
                places[0, count], places[1, count] = y, x
                count += mask[y, x]
                grid[y + margin, x + margin] = count * mask[y, x]
    return arrays[0], *arrays[1][:, :count]


def convolve(
    const float[:, ::1] features, const int[::1] grid, const int[::1] corners, const int[::1] offsets,
    const float[:, :, :, ::1] weights, const float[:, ::1] starts, const int[::1] start_rows, float least,
    float[:, ::1] out,
):
    """out[i] = max(least, starts[start_rows[i]] + the sum over taps t of features[grid[corners[i] + offsets[t]]] W[t]).

    `weights` has the outputs in groups of sixteen: groups, taps, channels, sixteen.
    """
    cdef Py_ssize_t count = corners.shape[0], taps = offsets.shape[0], first = 0, site, at, tap, group
    cdef const float* inputs[MOST_TAPS * SITES]
    cdef const float* begun[SITES]
    cdef float sums[SITES * WIDE]
    if taps > MOST_TAPS or (weights.shape[1], weights.shape[2]) != (taps, features.shape[1]):
        raise ValueError("the weights do not fit the features")
    with nogil:
        while first < count:
            for site in range(SITES):
                at = min(first + site, count - 1)
                begun[site] = &starts[start_rows[at], 0]
                for tap in range(taps):
                    inputs[tap * SITES + site] = &features[grid[corners[at] + offsets[tap]], 0]
            for group in range(weights.shape[0]):
                accumulate(inputs, taps, features.shape[1], &weights[group, 0, 0, 0], begun, sums)
                store(sums, min(count - first, <Py_ssize_t>SITES), least, out.shape[1], &out[first, group * WIDE])
                for site in range(SITES):
                    begun[site] += WIDE
            first += SITES
