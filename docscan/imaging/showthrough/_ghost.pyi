import numpy as np

def cell_moments(x: np.ndarray, y: np.ndarray, counts: np.ndarray, rows: int, columns: int) -> np.ndarray: ...
def remove(
    pixels: np.ndarray,
    paper: np.ndarray,
    grey: np.ndarray,
    grey_paper: np.ndarray,
    ghost: np.ndarray,
    error: float,
    out: np.ndarray,
) -> None: ...
