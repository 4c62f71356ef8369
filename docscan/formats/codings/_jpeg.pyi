import numpy as np

def walk(
    data: memoryview,
    blocks: list[tuple[np.ndarray, np.ndarray]],
    units: int,
    interval: int,
    first: int,
    last: int,
    refines: bool,
    known: np.ndarray,
) -> tuple[int, bool, int]: ...
