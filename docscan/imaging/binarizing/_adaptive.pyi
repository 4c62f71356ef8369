import numpy as np

CELL_PIXELS: int
PATCH_PIXELS: int
BLUR_STEPS: tuple[int, ...]

def smoothed(levels: np.ndarray, step: int = 1) -> np.ndarray: ...
def darkest_in_cells(levels: np.ndarray, invert: bool = False) -> np.ndarray: ...
def patches(
    levels: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    middles: np.ndarray,
    scales: np.ndarray,
    out: np.ndarray,
) -> None: ...
def thresholds(
    raw: np.ndarray, smooth: np.ndarray, settings: np.ndarray, marked: np.ndarray
) -> np.ndarray: ...
