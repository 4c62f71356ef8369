"""Convolutions of 16-bit features."""

cdef extern from "products.h" nogil:
    enum:
        SITES
        LANES
    ctypedef struct Scaling:
        pass
    ctypedef struct Block:
        const int16_t** inputs
        int taps, pairs
        const int16_t* weights
        const Scaling* scaling
        int16_t least
        int16_t* outputs[SITES]
    void multiply_plainly(const Block*)
    void multiply_quickly(const Block*)

GROUP = LANES


cdef inline int16_t* place(Places places, Py_ssize_t at) noexcept nogil:
    return places.first + places.step * (places.indices[at] if places.indices else at)


cdef class Filters:
    """A layer's weights, with the outputs in groups of sixteen. With `is_plain`, it does without AVX2."""

    def __init__(self, weights, scalings, least):
        self.weights, self.scalings, self.least = weights, scalings, least

    cdef void apply(self, Places source, const Window* window, Places target, Py_ssize_t count) noexcept nogil:
        """The last group comes first, since its spare lanes spill into the next place."""
        cdef Py_ssize_t number, site, at, tap, group, groups = self.weights.shape[0]
        cdef const int16_t* inputs[MOST_TAPS * SITES]
        cdef const int16_t* corner
        cdef Block block
        block.inputs, block.taps, block.least = inputs, window.taps, self.least
        block.pairs = self.weights.shape[1] // window.taps
        for number in range((count + SITES - 1) // SITES):
            for site in range(SITES):
                at = min(SITES * number + site, count - 1)
                corner, block.outputs[site] = place(source, at), place(target, at) + groups * LANES
                for tap in range(block.taps):
                    inputs[tap * SITES + site] = corner + window.offsets[tap]
            for group in range(groups - 1, -1, -1):
                block.weights, block.scaling = &self.weights[group, 0, 0], <const Scaling*>&self.scalings[group, 0, 0]
                for site in range(SITES):
                    block.outputs[site] -= LANES
                if self.is_plain:
                    multiply_plainly(&block)
                else:
                    multiply_quickly(&block)

    def convolve(self, int16_t[:, :, :] features, int size, int stride, int dilation, int16_t[:, :, :] out):
        """`features` begins at the first window's corner. Each row of `out` has sixteen spare values after it."""
        cdef Py_ssize_t across = 1 if dilation == 1 else size, channels = features.shape[2], y, tap
        cdef Window window
        window.taps = size * across  # without gaps, a window's whole row is one tap
        if window.taps > MOST_TAPS or size * size * channels != 2 * self.weights.shape[1]:
            raise ValueError("the weights do not fit the features")
        with nogil:
            for tap in range(window.taps):
                window.offsets[tap] = &features[tap // across * dilation, tap % across * dilation, 0] - &features[0, 0, 0]
            for y in range(out.shape[0]):
                self.apply(
                    Places(&features[stride * y, 0, 0], stride * channels, NULL), &window,
                    Places(&out[y, 0, 0], out.shape[2], NULL), out.shape[1],
                )
