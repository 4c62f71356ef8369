"""A drawn page as a camera would see it: curling up from its spine, aslant, on a table."""

import cv2
import numpy as np

TABLE = 50  # level
STEP_PIXELS = 8


def photographed(
    page: np.ndarray,
    lift: float = 0.12,
    pose: tuple[float, float, float] = (0.2, -0.1, 0.04),
    focal: float = 0.85,
    zoom: float = 1,
) -> np.ndarray:
    """`lift` is in the page's widths, with the spine on the right if negative. `pose` is a rotation vector.

    `focal` is in the photograph's longer sides. With a `zoom` of about 1.4 the page fills the frame.
    """
    height, width = page.shape[:2]
    size = np.rint(np.multiply((width, height), 1.4 / STEP_PIXELS)).astype(int)
    lens, turn = focal * size.max() * STEP_PIXELS, cv2.Rodrigues(np.array(pose, float))[0]
    across = np.linspace(-0.8, 0.8, 801)
    from_spine = (0.5 + np.sign(lift) * across).clip(0)
    rise = abs(lift) * (1 - np.exp(-4.5 * from_spine)) * (1 - 0.45 * from_spine)
    along = np.concatenate([[0], np.hypot(np.diff(across), np.diff(rise)).cumsum()])
    x, y = np.meshgrid(*((np.arange(side) + 0.5 - side / 2) * STEP_PIXELS / lens for side in size))
    rays, eye = np.dstack([x, y, np.ones_like(x)]) @ turn, np.array([0, 0, -lens / width / zoom]) @ turn
    points = np.zeros_like(rays)
    for _ in range(20):  # each ray is followed to the height of the paper where it last met it
        points = eye + rays * ((-np.interp(points[..., 0], across, rise) - eye[2]) / rays[..., 2])[..., None]
    places = np.dstack([np.interp(points[..., 0], across, along - along[400]), points[..., 1]])
    places = cv2.resize((places * width + (width / 2, height / 2)).astype(np.float32), size * STEP_PIXELS)
    return cv2.remap(page, *cv2.split(places), cv2.INTER_LINEAR, borderValue=(TABLE,) * 3)
