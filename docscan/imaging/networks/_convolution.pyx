"""Convolutions of 16-bit features."""

GROUP = LANES


cdef class Filters:
    """A layer's weights, with the outputs in groups of sixteen. With `is_plain`, it does without AVX2."""

    def __init__(self, const int16_t[:, :, ::1] weights, const int32_t[:, :, ::1] scalings, least):
        self.arrays = weights, scalings
        self.weights = Weights(weights.shape[0], weights.shape[1], &weights[0, 0, 0], <const Scaling*>&scalings[0, 0, 0], least)

    cdef void apply(self, Places source, const Window* window, Places target, Py_ssize_t count) noexcept nogil:
        if self.is_plain:
            multiply_plainly(&self.weights, &source, window, &target, count)
        else:
            multiply_quickly(&self.weights, &source, window, &target, count)

    def convolve(self, int16_t[:, :, :] features, shape, int16_t[:, :, :] out):
        """`features` begins at the first window's corner. Each row of `out` has sixteen spare values after it."""
        cdef int size = shape.size, stride = shape.stride, dilation = shape.dilation, abreast = shape.abreast
        cdef Py_ssize_t across = 1 if dilation == 1 else size, channels = features.shape[2], y, tap
        cdef Window window
        window.taps = size * across  # without gaps, a window's whole row is one tap
        if window.taps > MOST_TAPS or size * (size + abreast - 1) * channels != 2 * self.weights.pairs:
            raise ValueError("the weights do not fit the features")
        with nogil:
            for tap in range(window.taps):
                window.offsets[tap] = &features[tap // across * dilation, tap % across * dilation, 0] - &features[0, 0, 0]
            for y in range(out.shape[0]):
                self.apply(
                    Places(&features[stride * y, 0, 0], abreast * stride * channels, NULL), &window,
                    Places(&out[y, 0, 0], abreast * out.shape[2], NULL), (out.shape[1] + abreast - 1) // abreast,
                )
