"""Keeping or erasing connected shapes whole. Working on runs is several times quicker than labelling pixels."""

import numpy as np

from libc.string cimport memchr, memset

from docscan.imaging.basics.simd cimport vectorised

ctypedef unsigned char u8

cdef enum:
    CELL = 4


cdef struct Run:
    int start
    int end
    int parent


cdef inline int root_of(Run* runs, int i) noexcept nogil:
    while runs[i].parent != i:
        runs[i].parent = runs[runs[i].parent].parent
        i = runs[i].parent
    return i


cdef vectorised count_runs(const u8* row, Py_ssize_t width, int* total) noexcept nogil:
    cdef Py_ssize_t x
    cdef int count = row[0]
    for x in range(1, width):
        count += row[x] > row[x - 1]
    total[0] += count


cdef void find_runs(const u8* row, int width, Run* runs, int above, int first) noexcept nogil:
    """Append a row's runs at `first`, and join each to those that it touches among `above` to `first`."""
    cdef int x = 0, new = first, other, a, b
    cdef const u8* found
    while x < width:
        found = <const u8*>memchr(row + x, 1, width - x)
        if found == NULL:
            return
        runs[new].start = found - row
        found = <const u8*>memchr(found, 0, width - runs[new].start)
        x = width if found == NULL else found - row
        runs[new].end, runs[new].parent = x, new
        while above < first and runs[above].end < runs[new].start:
            above += 1
        other = above
        while other < first and runs[other].start <= x:
            a, b = root_of(runs, other), root_of(runs, new)
            runs[max(a, b)].parent = min(a, b)
            other += 1
        new += 1


def erase_unsupported(u8[:, ::1] ink, const signed char[:, ::1] votes, long long needed):
    """Erase each connected component whose pixels' votes, those of their cells, add up to less than `needed`."""
    cdef int height = ink.shape[0], width = ink.shape[1], x, y, i
    cdef long long total
    cdef int[::1] first = np.zeros(height + 1, np.intc)
    with nogil:
        for y in range(height):
            first[y + 1] = first[y]
            count_runs(&ink[y, 0], width, &first[y + 1])
    cdef int[:, ::1] store = np.empty((first[height] + 1, 3), np.intc)
    cdef long long[::1] totals = np.zeros(first[height] + 1, np.longlong)
    cdef Run* runs = <Run*>&store[0, 0]
    with nogil:
        for y in range(height):
            find_runs(&ink[y, 0], width, runs, first[max(y - 1, 0)], first[y])
        for y in range(height):
            for i in range(first[y], first[y + 1]):
                runs[i].parent = runs[runs[i].parent].parent  # a parent comes first, so this is the root
                total = 0
                for x in range(runs[i].start, runs[i].end):
                    total += votes[y // CELL, x // CELL]
                totals[runs[i].parent] += total
        for y in range(height):
            for i in range(first[y], first[y + 1]):
                if totals[runs[i].parent] < needed:
                    memset(&ink[y, runs[i].start], 0, runs[i].end - runs[i].start)
