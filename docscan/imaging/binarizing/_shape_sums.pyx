"""Sums the measurements of shape_network.py over each shape, in one pass through its runs.

A run is read at its middle only, and counts by its length. A loop over its pixels would end in a mispredicted
branch, and take several times as long. A long run is cut into pieces, which are each read so.
"""

from libc.stdint cimport int8_t, int64_t, uint8_t

import numpy as np

from docscan.imaging.binarizing.settings cimport CELL

cdef enum:
    PIECE = 32  # measured pixels
    RADIUS = 2  # measured pixels, from the middle to the points around it and from an end to its flank

cdef struct Sums:
    int64_t sharp, smooth, around, flanks, paper, depth, deepest, dimmest, solid, vote, voted, pieces

PIECE_PIXELS = PIECE
RADIUS_PIXELS = RADIUS


def sums(const int[:, ::1] runs, Py_ssize_t count, int scale, const uint8_t[:, ::1] levels, const uint8_t[:, ::1] smooth, cells):
    """Return a row of int64 for each shape, with the fields of `Sums`.

    `runs` are those of `Shapes`, in pixels that are `scale` times as fine as those of `levels` and its blur.
    `cells` has the planes for `paper` to `vote`. `around` sums four points, and `flanks` two.
    """
    found = np.zeros((count, sizeof(Sums) // sizeof(int64_t)), np.int64)
    cdef int64_t[:, ::1] out = found
    cdef const uint8_t[:, ::1] paper, depth, deepest, dimmest, solid
    cdef const int8_t[:, ::1] votes
    paper, depth, deepest, dimmest, solid, votes = cells
    cdef const int[::1] measured = np.arange(max(levels.shape[0], levels.shape[1]), dtype=np.intc).repeat(scale)
    cdef Py_ssize_t last_row = levels.shape[0] - 1, last = levels.shape[1] - 1, i, y, x, cell
    cdef const uint8_t* row
    cdef int start, end, length, flanks
    cdef Sums* own
    with nogil:
        for i in range(runs.shape[0]):
            y, start, end, own = measured[runs[i, 0]], runs[i, 1], runs[i, 2], <Sums*>&out[runs[i, 3], 0]
            row = &smooth[y, 0]
            flanks = row[max(measured[start] - RADIUS, 0)] + row[min(measured[end - 1] + RADIUS, last)]
            own.flanks += (end - start) * flanks
            while start < end:
                length = min(end - start, PIECE * scale)
                x = measured[start + (length >> 1)]
                cell = <size_t>y // CELL * paper.shape[1] + <size_t>x // CELL
                own.sharp += length * levels[y, x]
                own.smooth += length * row[x]
                own.around += length * (
                    row[max(x - RADIUS, 0)] + row[min(x + RADIUS, last)]
                    + smooth[max(y - RADIUS, 0), x] + smooth[min(y + RADIUS, last_row), x]
                )
                own.paper += length * (&paper[0, 0])[cell]
                own.depth += length * (&depth[0, 0])[cell]
                own.deepest += length * (&deepest[0, 0])[cell]
                own.dimmest += length * (&dimmest[0, 0])[cell]
                own.solid += length * (&solid[0, 0])[cell]
                own.vote += length * (&votes[0, 0])[cell]
                own.voted += length * ((&votes[0, 0])[cell] > 0)
                own.pieces += 1
                start += length
    return found
