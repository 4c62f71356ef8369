import numpy as np

from docscan.imaging.networks.layer import Shape

GROUP: int
VECTOR_BITS: list[int]

class Filters:
    vector_bits: int
    def __init__(self, weights: np.ndarray, scalings: np.ndarray, least: int) -> None: ...
    def convolve(self, features: np.ndarray, shape: Shape, out: np.ndarray) -> None: ...
