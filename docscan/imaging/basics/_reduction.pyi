import numpy as np

MOST_ROWS: int

Spans = tuple[np.ndarray, np.ndarray]

BLOCK_SIDES: tuple[int, ...]

def block_means(rows: np.ndarray, channels: int, side: int, out: np.ndarray) -> None: ...
def means(
    rows: np.ndarray, channels: int, across: Spans, down: Spans, shown: np.ndarray | None, result: np.ndarray
) -> None: ...
def borrow(
    totals: np.ndarray, weights: np.ndarray, enough: float, least: float, means: np.ndarray
) -> None: ...
