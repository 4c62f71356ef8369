import numpy as np

from docscan.imaging.networks.layer import Shape

GROUP: int

class Filters:
    is_plain: bool
    def __init__(self, weights: np.ndarray, scalings: np.ndarray, least: int) -> None: ...
    def convolve(self, features: np.ndarray, shape: Shape, out: np.ndarray) -> None: ...
