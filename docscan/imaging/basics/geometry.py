"""Affine transforms: 2x3 matrices on (x, y), in which pixel (0, 0) is the square from (0, 0) to (1, 1)."""

import cv2
import numpy as np

TOLERANCE_PIXELS = 1e-6
SLIVER_PIXELS = 0.5
QUARTER_TURN = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0]])  # counter-clockwise


def scaling(x: float, y: float) -> np.ndarray:
    return np.array([[x, 0.0, 0.0], [0.0, y, 0.0]])


def translation(x: float, y: float) -> np.ndarray:
    return np.array([[1.0, 0.0, x], [0.0, 1.0, y]])


def compose(*matrices: np.ndarray) -> np.ndarray:
    """Return one transform that applies the given ones from first to last."""
    total = np.eye(3)
    for matrix in matrices:
        total[:2] = matrix @ total
    return total[:2]


def between_centres(matrix: np.ndarray) -> np.ndarray:
    """Convert a transform for OpenCV, which puts whole coordinates at the centres of pixels."""
    return compose(translation(0.5, 0.5), matrix, translation(-0.5, -0.5))


def corners_of(shape: tuple[int, ...], matrix: np.ndarray) -> np.ndarray:
    """Return the transformed corners of an image, 4 x 2: top left, top right, bottom left, bottom right."""
    return np.array([[0, 0, 1], [shape[1], 0, 1], [0, shape[0], 1], [shape[1], shape[0], 1]]) @ matrix.T


def magnification(matrix: np.ndarray) -> np.ndarray:
    """Return the two factors by which the transform stretches a pixel's width and height."""
    return np.hypot(*matrix[:, :2])


def keeps_pixels(matrix: np.ndarray) -> bool:
    """True if the transform only rotates by quarter turns, mirrors, and shifts by whole pixels."""
    return repeats_pixels(matrix) and bool(np.abs(matrix[:, :2]).round().sum() == 2)


def repeats_pixels(matrix: np.ndarray) -> bool:
    """Like `keeps_pixels`, but the transform may also enlarge by whole factors."""
    return is_whole(matrix) and is_upright(matrix)


def is_whole(values: np.ndarray) -> bool:
    """True if every value is an integer, to within TOLERANCE_PIXELS."""
    return bool(np.abs(values - values.round()).max() < TOLERANCE_PIXELS)


def is_upright(matrix: np.ndarray) -> bool:
    """True if the transform maps axis-aligned rectangles to axis-aligned rectangles."""
    is_zero = np.abs(matrix[:, :2]) < TOLERANCE_PIXELS**2
    return bool(is_zero.diagonal().all() or is_zero[::-1].diagonal().all())


def move_points(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Transform an n x 2 array of points."""
    return points @ matrix[:, :2].T + matrix[:, 2]


def move_map(
    values: np.ndarray, matrix: np.ndarray, old: tuple[int, int], new: tuple[int, int]
) -> np.ndarray:
    """Transform a coarse array as its page goes from shape `old` to shape `new`, by nearest neighbour.

    `matrix` is in the page's pixels. The cells are scaled with the page.
    """
    cell_x, cell_y = old[1] / values.shape[1], old[0] / values.shape[0]
    across, down = np.hypot(*(matrix[:, :2] * (cell_x, cell_y)).T)
    columns, rows = max(1, round(new[1] / across)), max(1, round(new[0] / down))
    on_cells = compose(scaling(cell_x, cell_y), matrix, scaling(columns / new[1], rows / new[0]))
    nearest, edge = cv2.INTER_NEAREST, cv2.BORDER_REPLICATE
    return cv2.warpAffine(values, between_centres(on_cells), (columns, rows), flags=nearest, borderMode=edge)


def uncovers_margin(old: tuple[int, ...], matrix: np.ndarray, new: tuple[int, ...]) -> bool:
    """Whether a sheet of the `new` shape shows something that lay beyond the edge of the `old` one."""
    corners = corners_of(new, cv2.invertAffineTransform(matrix))
    return bool((corners < -SLIVER_PIXELS).any() or (corners > np.add(old[::-1], SLIVER_PIXELS)).any())
