"""Run-based connected-component labelling, with union-find.

It is many times quicker than labelling each pixel, as OpenCV's connectedComponents does, and needs no label
image. A `table` is n x 4 C ints, one `Run` to a row, in raster order. A shape is a component.
"""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

import numpy as np

from docscan.imaging.basics.changes cimport SPARE_CHANGES, find_changes

cdef enum:
    PIXELS_PER_RUN = 24  # on a page of dense print; it sets the table's first size

cdef struct Run:
    int row
    int start
    int end  # exclusive
    int shape  # the parent run during union-find, and afterwards the shape's number


cdef inline int root_of(Run* runs, int i) noexcept nogil:
    while runs[i].shape != i:
        runs[i].shape = runs[runs[i].shape].shape
        i = runs[i].shape
    return i


cdef void join_rows(Run* runs, int above, int first, int stop, int diagonal) noexcept nogil:
    """Unite the runs [first, stop) of a row with those that they touch in the row above, [above, first).

    `diagonal` is 1 for 8-connectivity and 0 for 4-connectivity.
    """
    cdef int below, a, b
    for below in range(first, stop):
        while above < first and runs[above].end + diagonal <= runs[below].start:
            above += 1
        if above == first or runs[below].end + diagonal <= runs[above].start:
            continue
        runs[below].shape = runs[above].shape
        while above + 1 < first and runs[below].end + diagonal > runs[above + 1].start:
            above += 1
            a, b = root_of(runs, above), root_of(runs, below)
            runs[max(a, b)].shape = min(a, b)
        above += runs[above].end <= runs[below].end  # so that the first loop seldom runs


def find(const uint8_t[:, ::1] mask, bint by_corners):
    """Return the table of non-zero runs, and the number of shapes (8-connected if `by_corners`)."""
    cdef int height = mask.shape[0], width = mask.shape[1], y = 0, at, above = 0, first = 0, stop = 0, shapes = 0
    cdef int[::1] changes = np.empty(width + SPARE_CHANGES, np.intc)
    found = np.empty((0, 4), np.intc)
    cdef int[:, ::1] table = found
    cdef Run* runs = NULL
    while y < height:
        found = np.empty((2 * stop + mask.size // PIXELS_PER_RUN + width, 4), np.intc)
        found[:stop] = table[:stop]
        table = found
        runs = <Run*>&table[0, 0]
        with nogil:
            while y < height and stop + width <= table.shape[0]:
                above, first = first, stop
                for at in range(0, find_changes(&mask[y, 0], width, &changes[0]), 2):
                    runs[stop] = Run(y, changes[at], changes[at + 1], stop)
                    stop += 1
                join_rows(runs, above, first, stop, by_corners)
                y += 1
    with nogil:
        for at in range(stop):  # a run's parent is an earlier run, so it is already numbered
            if runs[at].shape == at:
                runs[at].shape, shapes = shapes, shapes + 1
            else:
                runs[at].shape = runs[runs[at].shape].shape
    return found[:stop], shapes


def bounds(const int[:, ::1] table, Py_ssize_t count):
    """Return count x 5 int64: each shape's left, top, right and bottom (the last two exclusive), and area."""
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


def totals(const int[:, ::1] table, Py_ssize_t count, const uint8_t[:, ::1] plane):
    """Return the sum of `plane` over each shape's pixels, as int64."""
    found = np.zeros(count, np.int64)
    cdef int64_t[::1] out = found
    cdef const Run* run = <const Run*>&table[0, 0]
    cdef int64_t total
    cdef Py_ssize_t x
    with nogil:
        for _ in range(table.shape[0]):
            total = 0
            for x in range(run.start, run.end):
                total += plane[run.row, x]
            out[run.shape] += total
            run += 1
    return found


def paint(const int[:, ::1] table, const uint8_t[::1] chosen, uint8_t[:, ::1] out, uint8_t value, unsigned int side):
    """Set `out` to `value` in the shapes for which `chosen` is not 0. An element spans `side` x `side` pixels."""
    cdef const Run* run = <const Run*>&table[0, 0]
    cdef unsigned int first, last
    with nogil:
        for _ in range(table.shape[0]):
            if chosen[run.shape]:
                first, last = <unsigned int>run.start // side, <unsigned int>(run.end - 1) // side
                memset(&out[<unsigned int>run.row // side, first], value, last + 1 - first)
            run += 1


def cut_out(const int[:, ::1] table, const int64_t[:, ::1] places, uint8_t[::1] pixels):
    """Paint shapes with 1 into the flat array `pixels`.

    A shape's row of `places` is (offset, stride): its pixel (x, y) goes to offset + y * stride + x.
    A stride of 0 skips the shape.
    """
    cdef const Run* run = <const Run*>&table[0, 0]
    with nogil:
        for _ in range(table.shape[0]):
            if places[run.shape, 1]:
                memset(&pixels[places[run.shape, 0] + run.row * places[run.shape, 1] + run.start], 1, run.end - run.start)
            run += 1
