"""The passes over every pixel that the adaptive threshold needs. All else happens on cells of 4 x 4."""

import numpy as np

from libc.string cimport memchr, memset

from docscan.imaging.basics.simd cimport vectorised

ctypedef unsigned char u8

cdef enum:
    CELL = 4
    RIDGE_REACH = 2

CELL_PIXELS = CELL


cdef inline u8 distance(u8 a, u8 b) noexcept nogil:
    return max(a, b) - min(a, b)


cdef vectorised smooth_row(
    const u8* above, const u8* row, const u8* below, Py_ssize_t width, unsigned short* sums, u8* out
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        sums[x + 1] = above[x] + 2 * row[x] + below[x]
    sums[0], sums[width + 1] = sums[1], sums[width]
    for x in range(width):
        out[x] = <unsigned short>(sums[x] + 2 * sums[x + 1] + sums[x + 2] + 8) >> 4


def smoothed(const u8[:, ::1] levels):
    """Blur by 1, 2, 1 each way. OpenCV's Gaussian gives the same in five times as long."""
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], y
    result = np.empty((height, width), np.uint8)
    cdef u8[:, ::1] out = result
    cdef unsigned short[::1] sums = np.empty(width + 2, np.ushort)
    with nogil:
        for y in range(height):
            smooth_row(
                &levels[max(y - 1, 0), 0], &levels[y, 0], &levels[min(y + 1, height - 1), 0],
                width, &sums[0], &out[y, 0],
            )
    return result


cdef vectorised gather_row(
    const u8* above, const u8* row, const u8* below, Py_ssize_t width, u8* darkest, u8* steepest
) noexcept nogil:
    cdef Py_ssize_t x
    cdef u8 across, down, larger, extra
    for x in range(width):
        darkest[x] = min(darkest[x], row[x])
    for x in range(1, width - 1):
        across, down = distance(row[x - 1], row[x + 1]), distance(above[x], below[x])
        larger = max(across, down)
        extra = min(<u8>(min(across, down) >> 2), <u8>(255 - larger))
        steepest[x] = max(steepest[x], <u8>(larger + extra))


cdef vectorised reduce_row(
    const u8* dark, const u8* steep, Py_ssize_t cells, u8* darkest, u8* steepest
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(cells):
        darkest[i] = min(dark[CELL * i], dark[CELL * i + 1], dark[CELL * i + 2], dark[CELL * i + 3])
    for i in range(cells):
        steepest[i] = max(steep[CELL * i], steep[CELL * i + 1], steep[CELL * i + 2], steep[CELL * i + 3])


def cell_extremes(const u8[:, ::1] levels):
    """Each cell's darkest level, and its steepest change of level over two pixels."""
    cdef Py_ssize_t height = levels.shape[0], width = levels.shape[1], y, cell_row
    cdef Py_ssize_t rows = (height + CELL - 1) // CELL, cells = (width + CELL - 1) // CELL
    result = np.empty((2, rows, cells), np.uint8)
    cdef u8[:, :, ::1] out = result
    cdef u8[:, ::1] line = np.empty((2, cells * CELL), np.uint8)
    with nogil:
        for cell_row in range(rows):
            memset(&line[0, 0], 255, cells * CELL)
            memset(&line[1, 0], 0, cells * CELL)
            for y in range(cell_row * CELL, min(height, (cell_row + 1) * CELL)):
                gather_row(
                    &levels[max(y - 1, 0), 0], &levels[y, 0], &levels[min(y + 1, height - 1), 0],
                    width, &line[0, 0], &line[1, 0],
                )
            reduce_row(&line[0, 0], &line[1, 0], cells, &out[0, cell_row, 0], &out[1, cell_row, 0])
    return result[0], result[1]


cdef vectorised widen(const u8* cells, Py_ssize_t count, unsigned int* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = cells[i] * 0x01010101U


cdef vectorised cut_row(
    const u8* raw, const u8* smooth, const u8* cut, const u8* floor, Py_ssize_t width, u8* ink
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        ink[x] = (raw[x] < cut[x]) & (smooth[x] < floor[x])


cdef vectorised add_ridges(
    const u8* smooth, Py_ssize_t step, const u8* floor, u8 depth, Py_ssize_t count, u8* ink
) noexcept nogil:
    cdef Py_ssize_t x
    cdef u8 here, near, far
    for x in range(count):
        here = smooth[x]
        near = min(smooth[x - step], smooth[x + step])
        far = min(smooth[x - RIDGE_REACH * step], smooth[x + RIDGE_REACH * step])
        ink[x] |= (here <= near) & (<u8>(max(far, here) - here) >= depth) & (here < floor[x])


def cut_with_ridges(
    const u8[:, ::1] raw, const u8[:, ::1] smooth, const u8[:, ::1] cuts, const u8[:, ::1] floors, u8 depth
):
    """Ink is below its cell's floor when smoothed, and either below its cut or on a ridge's crest."""
    cdef Py_ssize_t height = raw.shape[0], width = raw.shape[1], cells = cuts.shape[1], y
    result = np.empty((height, width), np.uint8)
    cdef u8[:, ::1] ink = result
    cdef unsigned int[:, ::1] wide = np.empty((2, cells), np.uintc)
    cdef const u8* cut = <u8*>&wide[0, 0]
    cdef const u8* floor = <u8*>&wide[1, 0]
    with nogil:
        for y in range(height):
            if y % CELL == 0:
                widen(&cuts[y // CELL, 0], cells, &wide[0, 0])
                widen(&floors[y // CELL, 0], cells, &wide[1, 0])
            cut_row(&raw[y, 0], &smooth[y, 0], cut, floor, width, &ink[y, 0])
            if width > 2 * RIDGE_REACH:
                add_ridges(
                    &smooth[y, RIDGE_REACH], 1, floor + RIDGE_REACH, depth,
                    width - 2 * RIDGE_REACH, &ink[y, RIDGE_REACH],
                )
            if RIDGE_REACH <= y < height - RIDGE_REACH:
                add_ridges(&smooth[y, 0], width, floor, depth, width, &ink[y, 0])
    return result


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


def erase_unsupported(u8[:, ::1] ink, const short[:, ::1] votes, long long needed):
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
