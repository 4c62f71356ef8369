from collections.abc import Sequence

import numpy as np

PIECE_PIXELS: int
RADIUS_PIXELS: int

def sums(
    runs: np.ndarray,
    count: int,
    scale: int,
    levels: np.ndarray,
    smooth: np.ndarray,
    cells: Sequence[np.ndarray],
) -> np.ndarray: ...
