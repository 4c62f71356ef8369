"""Fewer lines and parabolas through the points of loops."""

from libc.math cimport fabsf, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

from docscan.imaging.basics.simd cimport vectorised

cdef extern from *:
    """
    typedef float Leans __attribute__((vector_size(32), aligned(4), may_alias));
    typedef int Bits __attribute__((vector_size(32)));
    static inline void take_roots(Leans* values) {
        for (int i = 0; i < 8; i++) (*values)[i] = __builtin_sqrtf((*values)[i]);
    }
    static inline void keep_worse(Leans* worst, const Leans* errors) {  /* sizes are in the order of their bits */
        Bits size = (Bits)*errors & 0x7FFFFFFF, is_worse = size > (Bits)*worst;
        *worst = (Leans)((size & is_worse) | ((Bits)*worst & ~is_worse));
    }
    """
    ctypedef float Leans
    void take_roots(Leans*) noexcept nogil
    void keep_worse(Leans*, const Leans*) noexcept nogil

cdef enum:
    LEANS = 8  # as many as one vector holds
    BATCH = 64
    MOST_CURVE_POINTS = 400
# Where along its chord a parabola's control point may lie.
cdef float[LEANS] CONTROL_PLACES = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.5]

cdef struct Point:
    double x
    double y


cdef inline Point point_of(const float* loop, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    i = 0 if i == count else i
    return Point(loop[2 * i], loop[2 * i + 1])


cdef inline int32_t nearest(double value) noexcept nogil:
    """Halves go up. `floor` would be a call into the library."""
    cdef int32_t whole = <int32_t>(value + 0.5)
    return whole - (whole > value + 0.5)


cdef inline Point on_grid(Point p, int steps) noexcept nogil:
    cdef double step = 1.0 / steps
    return Point(nearest(p.x * steps) * step, nearest(p.y * steps) * step)


cdef vectorised find_farthest(
    const float* loop, Py_ssize_t first, Py_ssize_t last, Point a, Point b, float tolerance,
    Py_ssize_t* found,
) noexcept nogil:
    """The point between `first` and `last` that is farthest from the line a-b, or -1 if all are near it."""
    cdef float dx = b.x - a.x, dy = b.y - a.y, left = a.x, top = a.y, square = dx * dx + dy * dy
    cdef float worst = tolerance * tolerance, share = 1 / square if square else 0, x, y, along
    cdef float distances[BATCH]
    cdef Py_ssize_t i, batch, at = -1
    first += 1
    while first < last:
        batch = min(last - first, <Py_ssize_t>BATCH)
        for i in range(batch):
            x, y = loop[2 * (first + i)] - left, loop[2 * (first + i) + 1] - top
            along = (x * dx + y * dy) * share
            along = (fabsf(along) - fabsf(along - <float>1) + <float>1) / <float>2  # held between 0 and 1, without a branch
            distances[i] = (x - along * dx) * (x - along * dx) + (y - along * dy) * (y - along * dy)
        for i in range(batch):
            at = first + i if distances[i] > worst else at
            worst = max(worst, distances[i])
        first += batch
    found[0] = at


cdef vectorised try_leans(
    const float* along, const float* aside, Py_ssize_t samples, Leans* heights, Leans* errors
) noexcept nogil:
    """For each place of the control point, how far aside it best lies, and the greatest error then."""
    cdef Leans weights[2 * MOST_CURVE_POINTS]
    cdef Leans place = (<Leans*>CONTROL_PLACES)[0], none = place - place, products = none, squares = none, worst = none, t
    cdef float one = 1
    cdef Py_ssize_t i
    for i in range(samples):
        t = place * place + (one - place - place) * along[i]
        take_roots(&t)
        t = (none + along[i]) / (place + t)
        weights[i] = (t + t) * (one - t)
        products += weights[i] * aside[i]
        squares += weights[i] * weights[i]
    heights[0] = products / squares
    for i in range(samples):
        t = aside[i] - heights[0] * weights[i]
        keep_worse(&worst, &t)
    errors[0] = worst


cdef bint fit_parabola(
    const float* loop, Py_ssize_t count, Py_ssize_t first, Py_ssize_t last,
    Point a, Point b, double tolerance, Point* control,
) noexcept nogil:
    """Find a curve from a to b that is near the points, and near the middles of the sides between them."""
    cdef double dx = b.x - a.x, dy = b.y - a.y, length = sqrt(dx * dx + dy * dy), share, x, y
    cdef float along[2 * MOST_CURVE_POINTS + 1]
    cdef float aside[2 * MOST_CURVE_POINTS + 1]
    cdef float heights[LEANS]
    cdef float errors[LEANS]
    cdef Py_ssize_t i, best = 0, sides = last - first
    cdef Point p
    if length == 0 or sides > MOST_CURVE_POINTS:
        return False
    share = 1 / length
    for i in range(sides + 1):
        p = point_of(loop, count, first + i)
        x, y = (p.x - a.x) * share, (p.y - a.y) * share
        along[2 * i], aside[2 * i] = (x * dx + y * dy) * share, y * dx - x * dy
        if i:
            along[2 * i - 1], aside[2 * i - 1] = (along[2 * i - 2] + along[2 * i]) / 2, (aside[2 * i - 2] + aside[2 * i]) / 2
            if not (0 < along[2 * i - 1] < 1 and (i == sides or 0 < along[2 * i] < 1)):
                return False
    try_leans(&along[1], &aside[1], 2 * sides - 1, <Leans*>heights, <Leans*>errors)
    for i in range(LEANS):
        best = i if errors[i] < errors[best] else best
    x, y = CONTROL_PLACES[best], heights[best] * share
    control[0] = Point(a.x + x * dx - y * dy, a.y + x * dy + y * dx)
    return errors[best] < tolerance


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
                find_farthest(loop, first, ends[depth], a, b, tolerance, &split)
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
    out[2 * at], out[2 * at + 1] = nearest(p.x * steps), nearest(p.y * steps)
    return at + 1
