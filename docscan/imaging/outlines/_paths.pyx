"""Fewer lines and parabolas through the points of loops."""

from libc.math cimport fabs, floor, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

cdef enum:
    LEANS = 5
    MOST_CURVE_POINTS = 400
# Where along its chord a parabola's control point may lie.
cdef double[LEANS] CONTROL_PLACES = [0.5, 0.35, 0.65, 0.2, 0.8]

cdef struct Point:
    double x
    double y


cdef inline Point point_of(const float* loop, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    i = 0 if i == count else i
    return Point(loop[2 * i], loop[2 * i + 1])


cdef inline Point on_grid(Point p, int steps) noexcept nogil:
    return Point(floor(p.x * steps + 0.5) / steps, floor(p.y * steps + 0.5) / steps)


cdef Py_ssize_t farthest(
    const float* loop, Py_ssize_t count, Py_ssize_t first, Py_ssize_t last, Point a, Point b, double tolerance
) noexcept nogil:
    """The point between `first` and `last` that is farthest from the line a-b, or -1 if all are near it."""
    cdef double dx = b.x - a.x, dy = b.y - a.y, square = dx * dx + dy * dy
    cdef double worst = tolerance * tolerance, along, distance
    cdef Py_ssize_t i, found = -1
    cdef Point p
    for i in range(first + 1, last):
        p = point_of(loop, count, i)
        along = min(1.0, max(0.0, ((p.x - a.x) * dx + (p.y - a.y) * dy) / square)) if square else 0.0
        distance = (p.x - a.x - along * dx) ** 2 + (p.y - a.y - along * dy) ** 2
        if distance > worst:
            worst, found = distance, i
    return found


cdef bint fit_parabola(
    const float* loop, Py_ssize_t count, Py_ssize_t first, Py_ssize_t last,
    Point a, Point b, double tolerance, Point* control,
) noexcept nogil:
    """Find a curve from a to b that is near the points, and near the middles of the sides between them."""
    cdef double dx = b.x - a.x, dy = b.y - a.y, length = sqrt(dx * dx + dy * dy)
    cdef double along[2 * MOST_CURVE_POINTS]
    cdef double aside[2 * MOST_CURVE_POINTS]
    cdef double weight[2 * MOST_CURVE_POINTS]
    cdef double x, y, place, t, products, squares, height, worst, best = tolerance
    cdef Py_ssize_t i, lean, samples = 2 * (last - first) - 1
    cdef Point p, q
    if length == 0 or last - first > MOST_CURVE_POINTS:
        return False
    for i in range(samples):
        p, q = point_of(loop, count, first + (i + 1) // 2), point_of(loop, count, first + i // 2 + 1)
        x, y = (p.x + q.x) / 2 - a.x, (p.y + q.y) / 2 - a.y
        along[i], aside[i] = (x * dx + y * dy) / (length * length), (y * dx - x * dy) / length
        if not 0 < along[i] < 1:
            return False
    for lean in range(LEANS):
        place, products, squares, worst = CONTROL_PLACES[lean], 0, 0, 0
        for i in range(samples):
            t = along[i] / (place + sqrt(place * place + (1 - 2 * place) * along[i]))
            weight[i] = 2 * t * (1 - t)
            products += weight[i] * aside[i]
            squares += weight[i] * weight[i]
        height = products / squares
        for i in range(samples):
            worst = max(worst, fabs(aside[i] - height * weight[i]))
        if worst < best:
            best = worst
            control[0] = Point(a.x + place * dx - height * dy / length, a.y + place * dy + height * dx / length)
    return best < tolerance


def simplify(const float[:, ::1] points, const int64_t[::1] starts, int steps, double tolerance, bint curves):
    """Split each loop at its farthest point until every part fits a line or, if allowed, a parabola."""
    loops = starts.shape[0] - 1
    room = points.shape[0] + loops + 1
    kept_array, controls_array = np.empty((room, 2), np.int32), np.zeros(room, np.uint8)
    starts_array = np.zeros(loops + 1, np.int64)
    cdef int32_t[:, ::1] kept = kept_array
    cdef uint8_t[::1] controls = controls_array
    cdef int64_t[::1] new_starts = starts_array
    cdef int64_t[::1] ends = np.empty(np.diff(starts).max(initial=0) + 1, np.int64)
    cdef Py_ssize_t index, count, first, depth, split, total = 0, made = 0
    cdef const float* loop
    cdef Point a, b, control
    with nogil:
        for index in range(starts.shape[0] - 1):
            count = starts[index + 1] - starts[index]
            if count < 3:
                continue
            loop, first, depth = &points[starts[index], 0], 0, 0
            ends[0] = count
            while depth >= 0:
                a = on_grid(point_of(loop, count, first), steps)
                b = on_grid(point_of(loop, count, ends[depth]), steps)
                split = farthest(loop, count, first, ends[depth], a, b, tolerance)
                if split >= 0 and not (
                    curves and fit_parabola(loop, count, first, ends[depth], a, b, tolerance, &control)
                ):
                    depth += 1
                    ends[depth] = split
                    continue
                if a.x != b.x or a.y != b.y:
                    total = put(&kept[0, 0], total, a, steps)
                if split >= 0:
                    controls[total] = True
                    total = put(&kept[0, 0], total, control, steps)
                first = ends[depth]
                depth -= 1
            if total > new_starts[made]:
                made += 1
                new_starts[made] = total
    return kept_array[:total], controls_array[:total].view(bool), starts_array[: made + 1]


cdef inline Py_ssize_t put(int32_t* out, Py_ssize_t at, Point p, int steps) noexcept nogil:
    out[2 * at] = <int32_t>floor(p.x * steps + 0.5)
    out[2 * at + 1] = <int32_t>floor(p.y * steps + 0.5)
    return at + 1
