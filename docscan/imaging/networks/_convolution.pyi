import numpy as np

GROUP: int

class Filters:
    is_plain: bool
    def __init__(self, weights: np.ndarray, scalings: np.ndarray, least: int) -> None: ...
    def convolve(
        self, features: np.ndarray, size: int, stride: int, dilation: int, out: np.ndarray
    ) -> None: ...
