import numpy as np

Spans = tuple[np.ndarray, np.ndarray]

def means(
    rows: np.ndarray, channels: int, across: Spans, down: Spans, shown: np.ndarray | None, result: np.ndarray
) -> None: ...
