import numpy as np

def path_data(
    points: np.ndarray, controls: np.ndarray, starts: np.ndarray, chosen: np.ndarray
) -> tuple[bytes, np.ndarray]: ...
