"""The tilt of a sheet that shows against the scanner's lid."""

import math

import cv2
import numpy as np

LEAST_CONTRAST_LEVELS = 20
LEAST_SHEET_SHARE = 0.15  # of the scan's area
OFF_SIDE_PIXELS = 2.5  # how far a point of the edge may lie from a side of the rectangle
LEAST_STRAIGHT_SHARE = 0.8  # of the edge that is in view
LEAST_SIDE_SHARE = 0.2  # of a side, that must be in view for it to count
LEAST_SIDES = 3  # a horizon has one, and the corner of a wall two


def edge_tilt(grey: np.ndarray) -> float | None:
    """Degrees counter-clockwise, or None if there is no large rectangle. Pixels must be square."""
    smooth = cv2.medianBlur(grey, 5)
    _, light = cv2.threshold(smooth, 0, 1, cv2.THRESH_OTSU)
    dark = 1 - light
    if cv2.mean(smooth, light)[0] - cv2.mean(smooth, dark)[0] < LEAST_CONTRAST_LEVELS:
        return None
    tilt = _rectangle_tilt(light)
    return _rectangle_tilt(dark) if tilt is None else tilt


def _rectangle_tilt(mask: np.ndarray) -> float | None:
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    outline = max(contours, key=cv2.contourArea, default=None)
    if outline is None or cv2.contourArea(outline) < LEAST_SHEET_SHARE * mask.size:
        return None
    points = outline.reshape(-1, 2)
    edge = points[((points > 0) & (points < np.subtract(mask.shape[::-1], 1))).all(axis=1)]
    if not len(edge):
        return None
    corners = cv2.boxPoints(cv2.minAreaRect(edge))
    tilts, lengths = [], []
    for start, side in zip(corners, np.roll(corners, 1, axis=0) - corners, strict=True):
        length = math.hypot(*side)
        across = (edge - start) * (side[1], -side[0])
        near = edge[np.abs(across.sum(axis=1)) < OFF_SIDE_PIXELS * length]
        if len(near) > LEAST_SIDE_SHARE * max(length, min(mask.shape)):
            x, y = cv2.fitLine(near.astype(np.float32), cv2.DIST_HUBER, 0, 0.01, 0.001).ravel()[:2]
            tilts.append((math.degrees(math.atan2(-y, x)) + 45) % 90 - 45)
            lengths.append(len(near))
    if len(tilts) < LEAST_SIDES or sum(lengths) < LEAST_STRAIGHT_SHARE * len(edge):
        return None
    return float(np.average(tilts, weights=lengths))
