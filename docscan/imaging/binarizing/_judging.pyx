"""The network of judge.py, run at the marked cells alone, and a row at a time so that all stays in the cache."""

from libc.stdint cimport int8_t, int16_t, uint8_t
from libc.string cimport memcpy, memset

from math import log

import numpy as np

from docscan.imaging.basics.simd cimport times, vectorised
from docscan.imaging.binarizing.settings cimport CELL, GAIN, LEVEL, MOST_SETTING
from docscan.imaging.networks._convolution cimport Filters, Places, Window

cdef enum:
    PATCH = 8
    PAGE_FACTS = 3
    INPUTS = PATCH * PATCH + 3 + PAGE_FACTS
    CHANNELS = 16
    GAINS = 3  # which follow the level, among the outputs
    SURENESS = 4
    KEEP = 5
    BITS = 8
    ONE = 1 << BITS  # in a feature
    ADDED = 6
    BARE = 2
    ODDS = 16
    SUREST = 5
    BATCH = 48  # cells, whose inputs stay in the nearest cache

PATCH_PIXELS, VOTES_PER_ODDS, MOST_ODDS = PATCH, ODDS, SUREST
ADDED_LEVELS = ADDED  # to every depth and level, so that ratios of them are steady
BARE_DEPTHS = BARE  # how far below the paper a cell with no marks is cut

cdef int16_t logs[256]
cdef int16_t scales[256]
for each in range(256):
    logs[each], scales[each] = round(ONE * log(each + ADDED)), round(512 * ONE / (each + ADDED))


cdef vectorised scale_patches(
    const uint8_t* patches, const uint8_t* paper, const uint8_t* depth, const int* columns, Py_ssize_t count, int16_t* out
) noexcept nogil:
    """As 2 (middle - level) / span. Levels are taken in 128ths."""
    cdef Py_ssize_t i, at
    cdef int16_t middle, scale, span
    for i in range(count):
        span, scale = depth[columns[i]] + ADDED, scales[depth[columns[i]]]
        middle = 128 * paper[columns[i]] - 64 * span
        for at in range(PATCH * PATCH):
            out[i * INPUTS + at] = times(middle - 128 * patches[i * PATCH * PATCH + at], scale)


cdef void copy_patches(
    const uint8_t* levels, Py_ssize_t height, Py_ssize_t width, Py_ssize_t row, const int* columns, Py_ssize_t count,
    uint8_t* out,
) noexcept nogil:
    cdef Py_ssize_t i, y, x, left
    cdef const uint8_t* lines[PATCH]
    for y in range(PATCH):
        lines[y] = levels + width * min(max(CELL * row - (PATCH - CELL) // 2 + y, 0), height - 1)
    for i in range(count):
        left = CELL * columns[i] - (PATCH - CELL) // 2
        if 0 <= left <= width - PATCH:
            for y in range(PATCH):
                memcpy(out + PATCH * y, lines[y] + left, PATCH)
        else:
            for y in range(PATCH):
                for x in range(PATCH):
                    out[PATCH * y + x] = lines[y][min(max(left + x, 0), width - 1)]
        out += PATCH * PATCH


cdef inline int marked_columns(const uint8_t* marked, int width, int* columns) noexcept nogil:
    cdef int x, count = 0
    for x in range(width):
        columns[count] = x
        count += marked[x]
    return count


cdef vectorised bare_levels(const uint8_t* paper, const uint8_t* depth, Py_ssize_t width, int16_t* out) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        out[x] = LEVEL * (paper[x] - BARE * (depth[x] + ADDED))


cdef inline int16_t within(int value, int most) noexcept nogil:
    return min(max(value, -most), most)


cdef class Judging:
    """The state of one pass down some rows of cells. It fills their settings and votes, which start as zeros."""

    cdef const uint8_t[:, ::1] levels, paper, depth, solid, marked
    cdef Filters look, around, head
    cdef int usual, bias
    cdef int16_t[:, :, ::1] seen  # what `look` made of the last three rows, with zeros at bare cells
    cdef int16_t[:, :, ::1] settings
    cdef int8_t[:, ::1] votes
    cdef int16_t inputs[BATCH][INPUTS]
    cdef Window alone

    def __init__(self, levels, cells, page_facts, filters, bias, settings, votes):
        self.levels, self.paper, self.depth, self.usual = levels, cells.paper, cells.depth, logs[cells.paper_level]
        self.solid, self.marked = cells.solid.view(np.uint8), cells.marked.view(np.uint8)
        self.look, self.around, self.head = filters
        self.bias, self.settings, self.votes = round(ONE * bias), settings, votes
        self.seen = np.zeros((3, votes.shape[1] + 2, CHANNELS), np.int16)
        self.alone.taps, self.alone.offsets[0] = 1, 0
        cdef const int16_t[::1] facts = page_facts
        for i in range(BATCH):
            memcpy(&self.inputs[i][INPUTS - PAGE_FACTS], &facts[0], PAGE_FACTS * sizeof(int16_t))

    def run(self, Py_ssize_t top, Py_ssize_t foot):
        cdef Py_ssize_t height = self.votes.shape[0], width = self.votes.shape[1], y, first, count = 0, count_above
        cdef int[:, ::1] columns = np.empty((2, width + 1), np.intc)
        with nogil:
            for y in range(max(top - 1, 0), foot + 1):
                memset(&self.seen[y % 3, 0, 0], 0, self.seen.strides[0])
                count_above, first = count, 0
                count = marked_columns(&self.marked[y, 0], width, &columns[y & 1, 0]) if y < height else 0
                while first < count:
                    self.look_at(y, &columns[y & 1, first], min(count - first, <Py_ssize_t>BATCH))
                    first += BATCH
                if y > top:
                    bare_levels(&self.paper[y - 1, 0], &self.depth[y - 1, 0], width, &self.settings[0, y - 1, 0])
                    first = 0
                    while first < count_above:
                        self.decide(y - 1, &columns[~y & 1, first], min(count_above - first, <Py_ssize_t>BATCH))
                        first += BATCH

    cdef void look_at(self, Py_ssize_t y, const int* columns, Py_ssize_t count) noexcept nogil:
        cdef const uint8_t* paper = &self.paper[y, 0]
        cdef const uint8_t* depth = &self.depth[y, 0]
        cdef uint8_t patches[BATCH][PATCH * PATCH]
        cdef Py_ssize_t i, x
        copy_patches(&self.levels[0, 0], self.levels.shape[0], self.levels.shape[1], y, columns, count, patches[0])
        for i in range(count):
            x = columns[i]
            self.inputs[i][PATCH * PATCH] = logs[depth[x]] - logs[paper[x]] + ONE
            self.inputs[i][PATCH * PATCH + 1] = 2 * (logs[paper[x]] - self.usual)
            self.inputs[i][PATCH * PATCH + 2] = 2 * ONE * self.solid[y, x]
        scale_patches(patches[0], paper, depth, columns, count, self.inputs[0])
        self.look.apply(
            Places(&self.inputs[0][0], INPUTS, NULL), &self.alone, Places(&self.seen[y % 3, 1, 0], CHANNELS, columns), count
        )

    cdef void decide(self, Py_ssize_t y, const int* columns, Py_ssize_t count) noexcept nogil:
        cdef int16_t near[BATCH][CHANNELS]
        cdef int16_t said[BATCH][CHANNELS]
        cdef int16_t* settings = &self.settings[0, y, 0]
        cdef Py_ssize_t i, x, at, plane = self.settings.shape[1] * self.settings.shape[2]
        cdef int level
        cdef Window square
        square.taps = 3
        for at in range(3):
            square.offsets[at] = &self.seen[(y + 2 + at) % 3, 0, 0] - &self.seen[0, 0, 0]
        self.around.apply(Places(&self.seen[0, 0, 0], CHANNELS, columns), &square, Places(&near[0][0], CHANNELS, NULL), count)
        self.head.apply(Places(&near[0][0], CHANNELS, NULL), &self.alone, Places(&said[0][0], CHANNELS, NULL), count)
        for i in range(count):
            x, level = columns[i], said[i][0] - ONE // 2
            if self.bias:  # over the log odds of ink for a pixel that lies a whole depth below the cut
                level += self.bias * ONE // (2 * ONE + 6 * abs(<int>said[i][SURENESS]))
            level = ONE * self.paper[y, x] + (self.depth[y, x] + ADDED) * level
            settings[x] = within((level + ONE // LEVEL // 2) // (ONE // LEVEL), MOST_SETTING)
            for at in range(1, 1 + GAINS):
                settings[at * plane + x] = within(said[i][at] * (GAIN // ONE), MOST_SETTING)
            self.votes[y, x] = ODDS * within(said[i][KEEP] + self.bias, SUREST * ONE) // ONE  # towards 0
