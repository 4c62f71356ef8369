import numpy as np

LANES: int

def numbered(mask: np.ndarray, margin: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def convolve(
    features: np.ndarray,
    grid: np.ndarray,
    corners: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    starts: np.ndarray,
    start_rows: np.ndarray,
    least: float,
    out: np.ndarray,
) -> None: ...
