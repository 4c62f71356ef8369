"""A mask's connected shapes, as runs. That is many times quicker than labelling each pixel, and smaller."""

from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

import numpy as np

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t) noexcept nogil
    int count_bits "__builtin_popcountll"(uint64_t) noexcept nogil

cdef struct Run:
    int row
    int start
    int end
    int shape


cdef inline int root_of(Run* runs, int i) noexcept nogil:
    while runs[i].shape != i:
        runs[i].shape = runs[runs[i].shape].shape
        i = runs[i].shape
    return i


cdef Py_ssize_t count_runs(const uint64_t* words, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t at, total = 0
    cdef uint64_t before = 0
    for at in range(count):
        if words[at]:
            total += count_bits(words[at] & ~(words[at] << 1 | before))
        before = words[at] >> 63
    return total


cdef int append_row(const uint64_t* words, int count, int y, Run* runs, int new) noexcept nogil:
    cdef int at, x, inside = 0
    cdef uint64_t edges
    for at in range(count):
        edges = words[at] ^ (words[at] << 1 | inside)
        while edges:
            x, edges = 64 * at + lowest_bit(edges), edges & (edges - 1)
            if inside:
                runs[new].end = x
            else:
                runs[new] = Run(y, x, x, new)
            new, inside = new + inside, inside ^ 1
    return new


cdef void join_rows(Run* runs, int above, int first, int stop, int reach) noexcept nogil:
    """The upper row's runs are those from `above`, and the lower row's those from `first`."""
    cdef int below = first, a, b
    while above < first and below < stop:
        if runs[above].end + reach > runs[below].start and runs[below].end + reach > runs[above].start:
            a, b = root_of(runs, above), root_of(runs, below)
            runs[max(a, b)].shape = min(a, b)
        a = runs[above].end < runs[below].end
        above, below = above + a, below + 1 - a


def find(const uint64_t[:, ::1] words, bint by_corners):
    """The runs of 1, each with its row, start, end and shape; and how many shapes there are.

    A row's first pixel is its first word's lowest bit, and it ends with a 0.
    """
    cdef int y, at, above = 0, first = 0, stop = 0, shapes = 0
    found = np.empty((count_runs(&words[0, 0], words.shape[0] * words.shape[1]), 4), np.intc)
    cdef int[:, ::1] table = found
    cdef Run* runs = <Run*>&table[0, 0]
    with nogil:
        for y in range(words.shape[0]):
            above, first, stop = first, stop, append_row(&words[y, 0], words.shape[1], y, runs, stop)
            join_rows(runs, above, first, stop, by_corners)
        for at in range(stop):  # each points to an earlier one, which has its number by now
            if runs[at].shape == at:
                runs[at].shape, shapes = shapes, shapes + 1
            else:
                runs[at].shape = runs[runs[at].shape].shape
    return found, shapes


def bounds(const int[:, ::1] table, Py_ssize_t count):
    """Each shape's left, top, right and foot, and its area."""
    found = np.zeros((count, 5), np.int64)
    cdef int64_t[:, ::1] out = found
    cdef const Run* run = <const Run*>&table[0, 0]
    cdef int64_t* box
    with nogil:
        for _ in range(table.shape[0]):
            box = &out[run.shape, 0]
            if not box[4]:
                box[0], box[1] = run.start, run.row
            box[0], box[2], box[3] = min(box[0], run.start), max(box[2], run.end), run.row + 1
            box[4] += run.end - run.start
            run += 1
    return found


def totals(const int[:, ::1] table, Py_ssize_t count, const int8_t[:, ::1] cells, unsigned int side):
    """The sum over each shape's pixels of their cells' values."""
    found = np.zeros(count, np.int64)
    cdef int64_t[::1] out = found
    cdef const Run* run = <const Run*>&table[0, 0]
    cdef const int8_t* row
    cdef const int[::1] cell_of = np.arange(max(cells.shape[0], cells.shape[1]), dtype=np.intc).repeat(side)
    cdef unsigned int first, last, at
    cdef int64_t total
    with nogil:
        for _ in range(table.shape[0]):
            row, first, last = &cells[cell_of[run.row], 0], cell_of[run.start], cell_of[run.end - 1]
            total = row[last] * <int>(run.end - last * side) - row[first] * <int>(run.start - first * side)
            for at in range(first, last):
                total += row[at] * <int>side
            out[run.shape] += total
            run += 1
    return found


def paint(const int[:, ::1] table, const uint8_t[::1] chosen, uint8_t[:, ::1] out, uint8_t value):
    cdef const Run* run = <const Run*>&table[0, 0]
    with nogil:
        for _ in range(table.shape[0]):
            if chosen[run.shape]:
                memset(&out[run.row, run.start], value, run.end - run.start)
            run += 1


def cut_out(const int[:, ::1] table, const int64_t[:, ::1] places, uint8_t[::1] pixels):
    """Paints each shape with 1. Its row of `places` has where the mask's corner would be, and the step to a
    new row, which is 0 for a shape that is not wanted."""
    cdef const Run* run = <const Run*>&table[0, 0]
    with nogil:
        for _ in range(table.shape[0]):
            if places[run.shape, 1]:
                memset(&pixels[places[run.shape, 0] + run.row * places[run.shape, 1] + run.start], 1, run.end - run.start)
            run += 1
