"""Fixed-point inference for threshold_network.py.

It runs at the marked cells only, and two rows at a time, so that its data stay in the cache.
"""

from libc.stdint cimport int8_t, int16_t, uint8_t
from libc.string cimport memcpy, memset

from math import log

import numpy as np

from docscan.imaging.basics.memory import aligned

from docscan.imaging.basics.simd cimport times, vectorised
from docscan.imaging.binarizing.settings cimport CELL, LEVEL, MOST_SETTING, SETTINGS
from docscan.imaging.networks._convolution cimport WINOGRAD_TAPS, Filters, Places, Window

cdef enum:
    PATCH = 8
    PAGE_FACTS = 3
    CONTEXT = 8  # channels
    CONTEXT_SIDE = 4  # cells
    INPUTS = PATCH * PATCH + 3 + CONTEXT + PAGE_FACTS
    CHANNELS = 16
    SURENESS = 4  # among the outputs, after the settings
    KEEP = 5
    BITS = 8
    ONE = 1 << BITS  # in a feature
    ADDED = 6
    BARE = 2
    FINER_BITS = 3
    LOGIT_STEPS = 16
    MAX_LOGIT = 5
    BATCH = 48  # cells, whose inputs stay in the nearest cache

FINER_LEVEL = 1 << FINER_BITS  # the head's level output is scaled by this, as one step would be too coarse
PATCH_PIXELS = PATCH
CONTEXT_CHANNELS = CONTEXT
CONTEXT_CELLS = CONTEXT_SIDE
VOTES_PER_LOGIT = LOGIT_STEPS
MOST_LOGITS = MAX_LOGIT  # votes are clipped to this logit
ADDED_LEVELS = ADDED  # to every depth and level, so that ratios of them are steady
BARE_DEPTHS = BARE  # how many depths below the paper an unmarked cell's threshold lies

cdef int16_t logs[256]
cdef int16_t scales[256]
for each in range(256):
    logs[each], scales[each] = round(ONE * log(each + ADDED)), round(512 * ONE / (each + ADDED))


cdef vectorised describe(
    const uint8_t* patches, const uint8_t* paper, const uint8_t* depth, const uint8_t* solid, int usual,
    const int16_t* context, const int* columns, Py_ssize_t count, int16_t* out,
) noexcept nogil:
    """A patch as 2 (middle - level) / span, with levels taken in 128ths; and then the cell's facts and context."""
    cdef Py_ssize_t i, x, at
    cdef int16_t middle, scale, light, contrast
    for i in range(count):
        x = columns[i]
        middle, scale = 128 * paper[x] - 64 * (depth[x] + ADDED), scales[depth[x]]
        light, contrast = logs[paper[x]] - usual, logs[depth[x]] - logs[paper[x]]
        out[PATCH * PATCH], out[PATCH * PATCH + 1], out[PATCH * PATCH + 2] = contrast + ONE, 2 * light, 2 * ONE * solid[x]
        memcpy(out + PATCH * PATCH + 3, context + CONTEXT * (x // CONTEXT_SIDE), CONTEXT * sizeof(int16_t))
        for at in range(PATCH * PATCH):
            out[at] = times(middle - 128 * patches[at], scale)
        patches += PATCH * PATCH
        out += INPUTS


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


cdef vectorised bare_settings(const uint8_t* paper, const uint8_t* depth, Py_ssize_t width, int16_t* out) noexcept nogil:
    cdef Py_ssize_t x, at
    for x in range(width):
        out[SETTINGS * x] = LEVEL * (paper[x] - BARE * (depth[x] + ADDED))
        for at in range(1, SETTINGS):
            out[SETTINGS * x + at] = 0


cdef inline int within(int value, int most) noexcept nogil:
    return min(max(value, -most), most)


cdef vectorised settle(
    const int16_t* output, const uint8_t* paper, const uint8_t* depth, int bias, const int* columns, Py_ssize_t count,
    int16_t* settings, int8_t* votes,
) noexcept nogil:
    """The gains' steps are those of the features."""
    cdef Py_ssize_t i, x
    cdef int level, one = ONE << FINER_BITS
    cdef int16_t gains[BATCH * CHANNELS]
    for i in range(count * CHANNELS):
        gains[i] = max(min(output[i], <int16_t>MOST_SETTING), <int16_t>-MOST_SETTING)
    for i in range(count):
        x, level = columns[i], output[0] - one // 2
        if bias:  # divided by the logit of ink for a pixel that lies a whole depth below the threshold
            level += bias * one // (2 * ONE + 6 * abs(<int>output[SURENESS]))
        level = one * paper[x] + (depth[x] + ADDED) * level
        memcpy(settings + SETTINGS * x, gains + CHANNELS * i, SETTINGS * sizeof(int16_t))
        settings[SETTINGS * x] = within((level * LEVEL + one // 2) >> (BITS + FINER_BITS), MOST_SETTING)
        votes[x] = (LOGIT_STEPS * within(output[KEEP] + bias, MAX_LOGIT * ONE) + ONE // 2) >> BITS
        output += CHANNELS


cdef inline Py_ssize_t slot_of(Py_ssize_t y) noexcept nogil:
    return (y + WINOGRAD_TAPS) % WINOGRAD_TAPS


cdef class ThresholdNetwork:
    """The state of one pass down some rows of cells. It fills their settings, and their votes, which start as zeros."""

    cdef const uint8_t[:, ::1] levels, paper, depth, solid, marked
    cdef const int16_t[:, :, ::1] context
    cdef Filters look, around, head
    cdef int usual, bias
    cdef int16_t[:, :, ::1] seen  # what `look` made of the last four rows, with zeros at bare cells
    cdef int16_t[:, :, ::1] mixed, near  # room for `around`, and the two rows that it gives
    cdef int[:, ::1] columns  # the marked ones of those four rows, and of two together
    cdef int counts[WINOGRAD_TAPS]
    cdef uint8_t[::1] either
    cdef int16_t[:, :, ::1] settings
    cdef int8_t[:, ::1] votes
    cdef int16_t inputs[BATCH][INPUTS]
    cdef Window alone

    def __init__(self, levels, cells, page_facts, context, filters, bias, settings, votes):
        self.context = np.ascontiguousarray(context)
        self.levels, self.paper, self.depth, self.usual = levels, cells.paper, cells.depth, logs[cells.paper_level]
        self.solid, self.marked = cells.solid.view(np.uint8), cells.marked.view(np.uint8)
        self.look, self.around, self.head = filters
        self.bias, self.settings, self.votes = round(ONE * bias), settings, votes
        width = votes.shape[1]
        self.seen, self.mixed, self.near = aligned((3, WINOGRAD_TAPS, width + 2, CHANNELS), np.int16)
        self.columns, self.either = np.empty((WINOGRAD_TAPS + 1, width + 1), np.intc), np.empty(width, np.uint8)
        self.alone.taps, self.alone.offsets[0], self.alone.lower_offset = 1, 0, 0
        cdef const int16_t[::1] facts = page_facts
        for i in range(BATCH):
            memcpy(&self.inputs[i][INPUTS - PAGE_FACTS], &facts[0], PAGE_FACTS * sizeof(int16_t))

    def run(self, Py_ssize_t top, Py_ssize_t bottom):
        cdef Py_ssize_t y
        with nogil:
            self.look_along(top - 1)
            self.look_along(top)
            for y in range(top, bottom, 2):
                self.look_along(y + 1)
                self.look_along(y + 2)
                self.look_around(y)
                self.decide_along(y, &self.near[0, 0, 0])
                if y + 1 < bottom:
                    self.decide_along(y + 1, &self.near[1, 0, 0])

    cdef void look_along(self, Py_ssize_t y) noexcept nogil:
        cdef Py_ssize_t slot = slot_of(y), first = 0, count = 0
        memset(&self.seen[slot, 0, 0], 0, self.seen.strides[0])
        if 0 <= y < self.marked.shape[0]:
            count = marked_columns(&self.marked[y, 0], self.marked.shape[1], &self.columns[slot, 0])
        self.counts[slot] = count
        while first < count:
            self.look_at(y, &self.columns[slot, first], min(count - first, <Py_ssize_t>BATCH))
            first += BATCH

    cdef void look_around(self, Py_ssize_t y) noexcept nogil:
        """Where this row or the next is marked."""
        cdef Py_ssize_t width = self.marked.shape[1], length = self.seen.shape[1] * CHANNELS, at
        cdef const uint8_t* upper = &self.marked[y, 0]
        cdef const uint8_t* lower = &self.marked[min(y + 1, self.marked.shape[0] - 1), 0]
        cdef uint8_t* either = &self.either[0]
        cdef int* columns = &self.columns[WINOGRAD_TAPS, 0]
        cdef const int16_t* rows[WINOGRAD_TAPS]
        if not self.counts[slot_of(y)] and not self.counts[slot_of(y + 1)]:
            return
        for at in range(width):
            either[at] = upper[at] | lower[at]
        for at in range(<int>WINOGRAD_TAPS):
            rows[at] = &self.seen[slot_of(y - 1 + at), 0, 0]
        self.around.apply_winograd(
            rows, length, Places(&self.mixed[0, 0, 0], CHANNELS, columns), Places(&self.near[0, 0, 0], CHANNELS, columns),
            length, marked_columns(either, width, columns),
        )

    cdef void decide_along(self, Py_ssize_t y, int16_t* near) noexcept nogil:
        cdef Py_ssize_t slot = slot_of(y), first = 0, count = self.counts[slot]
        bare_settings(&self.paper[y, 0], &self.depth[y, 0], self.marked.shape[1], &self.settings[y, 0, 0])
        while first < count:
            self.decide(y, near, &self.columns[slot, first], min(count - first, <Py_ssize_t>BATCH))
            first += BATCH

    cdef void look_at(self, Py_ssize_t y, const int* columns, Py_ssize_t count) noexcept nogil:
        cdef const uint8_t* paper = &self.paper[y, 0]
        cdef const uint8_t* depth = &self.depth[y, 0]
        cdef uint8_t patches[BATCH][PATCH * PATCH]
        copy_patches(&self.levels[0, 0], self.levels.shape[0], self.levels.shape[1], y, columns, count, patches[0])
        cdef const int16_t* context = &self.context[y // CONTEXT_SIDE, 0, 0]
        describe(patches[0], paper, depth, &self.solid[y, 0], self.usual, context, columns, count, self.inputs[0])
        self.look.apply(
            Places(&self.inputs[0][0], INPUTS, NULL), &self.alone, Places(&self.seen[slot_of(y), 1, 0], CHANNELS, columns), count
        )

    cdef void decide(self, Py_ssize_t y, int16_t* near, const int* columns, Py_ssize_t count) noexcept nogil:
        cdef int16_t output[BATCH][CHANNELS]
        self.head.apply(Places(near, CHANNELS, columns), &self.alone, Places(&output[0][0], CHANNELS, NULL), count)
        settle(
            output[0], &self.paper[y, 0], &self.depth[y, 0], self.bias, columns, count, &self.settings[y, 0, 0], &self.votes[y, 0]
        )
