# The cells' settings, as the network leaves them for the cut: whole numbers of 16 bits.

cdef enum:
    CELL = 4  # pixels
    LEVEL = 32  # steps to a level
    GAIN = 2048  # and to a gain of 1
    MOST_SETTING = 16383  # so that the difference of any two fits
