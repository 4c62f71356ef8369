from libc.stdint cimport int16_t, int32_t

cdef enum:
    MOST_TAPS = 32

cdef struct Places:  # the i-th lies at first + step * i; or, if there are indices, at first + step * indices[i]
    int16_t* first
    Py_ssize_t step
    const int* indices

cdef struct Window:  # where a place's inputs lie, in runs of equal length
    int taps
    Py_ssize_t offsets[MOST_TAPS]


cdef class Filters:
    cdef const int16_t[:, :, ::1] weights
    cdef const int32_t[:, :, ::1] scalings
    cdef int16_t least
    cdef public bint is_plain

    cdef void apply(self, Places source, const Window* window, Places target, Py_ssize_t count) noexcept nogil
