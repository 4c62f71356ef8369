"""The best path down a table of scores, by the Viterbi algorithm.

Each row depends on the one before, so NumPy would need several calls for every row.
"""

from libc.stdint cimport int32_t

import numpy as np


def best_seam(const float[:, ::1] scores, float step_cost):
    """Return a column for each row, with the highest total score less `step_cost` for each column moved."""
    cdef Py_ssize_t rows = scores.shape[0], columns = scores.shape[1], x, y
    seam, best = np.empty(rows, np.int32), np.zeros(columns)
    cdef int32_t[:, ::1] came_from = np.empty((rows, columns), np.int32)
    cdef int32_t[::1] out = seam
    cdef double[::1] totals = best
    with nogil:
        for y in range(rows):
            # A cost in proportion to the distance needs only one sweep each way.
            for x in range(columns):
                came_from[y, x] = x
                if x and totals[x - 1] - step_cost > totals[x]:
                    totals[x], came_from[y, x] = totals[x - 1] - step_cost, came_from[y, x - 1]
            for x in range(columns - 2, -1, -1):
                if totals[x + 1] - step_cost > totals[x]:
                    totals[x], came_from[y, x] = totals[x + 1] - step_cost, came_from[y, x + 1]
            for x in range(columns):
                totals[x] += scores[y, x]
    x = best.argmax()
    for y in range(rows - 1, -1, -1):
        out[y] = x
        x = came_from[y, x]
    return seam
