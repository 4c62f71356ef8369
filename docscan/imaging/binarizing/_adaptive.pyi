import numpy as np

CELL_PIXELS: int
LEVEL_STEPS: int
GAIN_STEPS: int
BLUR_STEPS: tuple[int, ...]

def darkest_in_cells(levels: np.ndarray, invert: bool = False) -> np.ndarray: ...
def threshold_finer(levels: np.ndarray, coarse: np.ndarray, step: int) -> np.ndarray: ...
def thresholds(
    raw: np.ndarray, smooth: np.ndarray, settings: np.ndarray, marked: np.ndarray
) -> np.ndarray: ...
