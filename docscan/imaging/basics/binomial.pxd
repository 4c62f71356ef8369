# One row of a binomial blur, [1, 2, 1] / 4 each way, whose taps may lie apart as in the à trous transform.

from docscan.imaging.basics.simd cimport vectorised

ctypedef unsigned char u8

cdef extern from * nogil:
    """
    typedef unsigned short Pair __attribute__((aligned(1), may_alias));
    #define FIRST_BIT (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 8 : 0)
    #define first_of(pair) ((pair) >> FIRST_BIT & 255)
    #define second_of(pair) ((pair) >> (8 - FIRST_BIT) & 255)
    #define pair_of(first, second) ((first) << FIRST_BIT | (second) << (8 - FIRST_BIT))
    """
    ctypedef unsigned short Pair  # two pixels
    unsigned short first_of(unsigned short)
    unsigned short second_of(unsigned short)
    unsigned short pair_of(unsigned short, unsigned short)

cdef enum:
    MOST_STEP = 4  # pixels between taps
    SPARE = 4 * MOST_STEP  # the padding in a row of sums


cdef inline void smooth_row(
    const u8[:, ::1] levels, Py_ssize_t y, Py_ssize_t step, unsigned short* sums, u8* out
) noexcept nogil:
    blur_rows(
        &levels[max(y - step, 0), 0], &levels[y, 0], &levels[min(y + step, levels.shape[0] - 1), 0], levels.shape[1], step,
        sums, out,
    )


cdef inline vectorised blur_rows(
    const u8* above, const u8* row, const u8* below, Py_ssize_t width, Py_ssize_t step, unsigned short* sums, u8* out
) noexcept nogil:
    """Blur one row. Even and odd pixels are summed separately, so that the vector code needs no shuffles."""
    cdef Py_ssize_t x, pairs = width // 2
    cdef unsigned short* even = sums + SPARE // 4
    cdef unsigned short* odd = even + pairs + SPARE // 2
    cdef unsigned short a, b, c
    for x in range(pairs):
        a, b, c = (<const Pair*>above)[x], (<const Pair*>row)[x], (<const Pair*>below)[x]
        even[x] = first_of(a) + first_of(c) + 2 * first_of(b)
        odd[x] = second_of(a) + second_of(c) + 2 * second_of(b)
    for x in range(step):
        even[-1 - x] = odd[-1 - x] = above[0] + 2 * row[0] + below[0]
        even[pairs + x] = odd[pairs + x] = above[width - 1] + 2 * row[width - 1] + below[width - 1]
    cdef const unsigned short* by_even = odd if step & 1 else even
    cdef const unsigned short* by_odd = even if step & 1 else odd
    cdef Py_ssize_t near = step // 2, far = step - near
    for x in range(pairs):
        a = <unsigned short>(by_even[x - far] + by_even[x + near] + 2 * even[x] + 8) >> 4
        b = <unsigned short>(by_odd[x - near] + by_odd[x + far] + 2 * odd[x] + 8) >> 4
        (<Pair*>out)[x] = pair_of(a, b)
    if width & 1:
        out[width - 1] = (by_even[pairs - far] + 3 * even[pairs] + 8) >> 4
