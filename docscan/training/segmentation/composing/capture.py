"""What light, the sensor and other programs do to a scene."""

import cv2
import numpy as np

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.morphology import dilated, eroded, gradient
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.measure.background import background_of
from docscan.training.segmentation.composing.leaf import (
    MAP,
    OUTSIDE,
    PAPER,
    PICTURE,
    TEXT,
    TINT,
    Colour,
    Leaf,
    any_colour,
    as_bytes,
    in_colour,
    mapped,
)
from docscan.training.simulation.prose import Prose
from docscan.training.simulation.rng import Rng, blurred

EDGE_LEVELS = 7  # a smaller step cannot be seen
# The sheet has no outline if less of its edge can be seen than the first, and may have none up to the second.
SEEN_FRACTIONS = 0.25, 0.5


def light_unevenly(rng: Rng, scan: Leaf, is_photograph: bool) -> None:
    shape = scan.shape
    if rng.happens(0.9 if is_photograph else 0.25):
        shade = rng.log_uniform(0.015, 0.18) * rng.noise(rng.log_uniform(250, 700), 1, shape)
        scan.darken(as_bytes(1 + shade - shade.max() * 0.7).clip(70))
    if is_photograph and rng.happens(0.3):  # the shadow of the phone or of a hand
        shadow = (rng.noise(rng.log_uniform(200, 500), 2, shape) - rng.between(0.2, 1)) / rng.log_uniform(
            0.05, 0.8
        )
        scan.darken(as_bytes(1 - rng.between(0.1, 0.55) * shadow.clip(0, 1)))
    if not is_photograph and rng.happens(0.06):  # streaks
        streaks = rng.log_uniform(0.004, 0.03) * rng.noise(rng.log_uniform(2, 20), 2, (1, shape[1]))
        scan.darken(as_bytes(np.broadcast_to(0.98 + streaks, shape)))


def captured(rng: Rng, scan: Leaf, is_photograph: bool) -> Leaf:
    """Through a lens and a tone curve; perhaps to grey, or to black and white."""
    kind = rng.weighted(
        {"colour": 6, "grey": 1 if is_photograph else 2.5, "hard": 0.1 if is_photograph else 1.4}
    )
    if kind == "hard":
        pixels = _thresholded(rng, scan)
    else:
        pixels = scan.pixels if kind == "colour" else in_colour(luminance(scan.pixels))
        gain = rng.between(0.96, 1.12) if rng.happens(0.86) else rng.between(0.6, 0.95)
        if is_photograph:  # a camera sets its own exposure
            gain = rng.between(150, 265) / max(100, float(np.percentile(pixels[::8, ::8], 97)))
        cast = rng.normal(1, (0.06 if is_photograph else 0.022) * (kind == "colour"), 3)
        pixels = cv2.LUT(pixels, as_bytes(gain * np.linspace(0, 1, 256) ** rng.log_uniform(0.75, 1.35)))
        pixels = mapped(pixels, (rng.between(0, 25),) * 3, tuple(255 * cast / cast.max()))
        noise = as_bytes(0.5 + rng.log_uniform(0.0007, 0.02) * rng.noise(rng.pick((1, 2)), 1, scan.shape))
        pixels = cv2.addWeighted(pixels, 1, in_colour(noise), 1, -127)
    if rng.happens(0.65):
        sharpening = rng.between(0.2, 1.4)
        pixels = cv2.addWeighted(pixels, 1 + sharpening, blurred(pixels, 0.8), -sharpening, 0)
    elif rng.happens(0.25):
        pixels = blurred(pixels, rng.between(0.4, 1.1))
    if kind != "hard" and rng.happens(0.2):
        coded = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, rng.integer(45, 92)])[1]
        pixels = np.asarray(cv2.imdecode(coded, cv2.IMREAD_COLOR))
    return _without_unseen_edges(Leaf(pixels, scan.labels))


def _thresholded(rng: Rng, scan: Leaf) -> np.ndarray:
    grey = luminance(scan.pixels)
    if (scan.labels & (PICTURE | MAP | TINT | OUTSIDE) > 0).mean() > 0.02:
        on_sheet = grey[::8, ::8][scan.labels[::8, ::8] != OUTSIDE]
        paper = np.full_like(grey, max(150, np.percentile(on_sheet, 75)) if on_sheet.size else 255)
    else:
        paper = background_of(grey, 31)
    if rng.happens(0.3):  # the grain of a film or of dark paper turns to speckle
        grain = rng.noise(rng.between(1, 2), 1, scan.shape) + 0.5 * rng.noise(200, 2, scan.shape)
        grey = cv2.multiply(
            grey, as_bytes(1 - rng.between(0.1, 0.35) * (grain - rng.between(0.3, 1.5))), scale=1 / 255
        )
    curve = (np.linspace(0, 1, 256) - rng.between(0.85, 0.97)) / rng.between(0.45, 0.8) + 1
    return in_colour(cv2.LUT(cv2.divide(grey, paper, scale=255), as_bytes(curve)))


def _without_unseen_edges(scan: Leaf) -> Leaf:
    """A white lid around a white sheet is more paper, unless an edge shows. A solid may merge with it."""
    is_outside = scan.labels == OUTSIDE
    rim = is_outside & ~eroded(is_outside, 3)
    if not rim.any():
        return scan
    smooth = cv2.blur(scan.pixels, (2, 2))
    lid = np.median(smooth[is_outside][::37], axis=0)
    is_like_lid = cv2.inRange(smooth, lid - 2 * EDGE_LEVELS, lid + 2 * EDGE_LEVELS) > 0
    alike = Shapes(is_like_lid)
    scan.labels[alike.only(alike.totals(is_outside) > 0) & (scan.labels & TINT > 0)] |= OUTSIDE
    seen = (gradient(smooth, 7)[rim].max(axis=1) >= EDGE_LEVELS).mean()
    if seen < SEEN_FRACTIONS[1]:
        grey = luminance(smooth)
        is_alike = is_outside & ~dilated(np.abs(grey - np.float32(np.median(grey[rim]))) > 3 * EDGE_LEVELS, 3)
        sheet = PAPER if np.median(grey[rim]) > 100 else TINT | PICTURE | OUTSIDE
        scan.labels[is_alike] = sheet if seen < SEEN_FRACTIONS[0] else sheet | OUTSIDE
    return scan


def _differ(one: Colour, other: Colour | np.ndarray) -> bool:
    return bool(np.abs(np.subtract(one, other)).max() > 3 * EDGE_LEVELS)


def turned_since(rng: Rng, scan: Leaf) -> Leaf:
    """Straightened by some program, which filled the new corners with white, black or the paper's colour."""
    paper = tuple(np.percentile(scan.pixels[::16, ::16], 70, axis=(0, 1)))
    fill = rng.pick((paper, paper, (255, 255, 255), (0, 0, 0)))
    label = OUTSIDE if fill[0] == 0 or (scan.labels == OUTSIDE).mean() > 0.03 else OUTSIDE | PAPER
    label = label if label == OUTSIDE or _differ(fill, paper) else PAPER
    return turned(scan, rng.normal(0, 5), rng.between(0.85, 1), fill, label)


def turned(scan: Leaf, degrees: float, scale: float, fill: Colour, label: np.uint8) -> Leaf:
    height, width = scan.shape
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, scale)
    return Leaf(
        cv2.warpAffine(scan.pixels, turn, (width, height), borderValue=fill),
        cv2.warpAffine(scan.labels, turn, (width, height), flags=cv2.INTER_NEAREST, borderValue=int(label)),
    )


def with_footer(rng: Rng, scan: Leaf, prose: Prose) -> Leaf:
    """With a library's credit or a blank strip added along one side.

    That is surely no part of the sheet only if some surround lies between them.
    """
    quarters = rng.weighted({0: 4, 1: 1, 3: 1})
    side, is_blank = scan.turned(quarters), rng.happens(0.35)
    is_apart = (side.labels[-3:] == OUTSIDE).mean() > 0.8
    is_dark = is_apart and not is_blank and rng.happens(0.4)
    depth, width = rng.integer(3, 12) if is_blank else rng.integer(12, 50), side.shape[1]
    colour = (
        any_colour(rng, rng.pick((0, 0.7)), rng.between(0, 0.4))
        if is_dark
        else (min(255, rng.between(230, 300)),) * 3
    )
    footer = Leaf.outside(np.full((depth, width, 3), colour, np.uint8))
    for _ in range(0 if is_blank else rng.integer(1, 4)):
        line = footer.anywhere(rng, rng.between(9, depth), width * rng.between(0.1, 0.7))
        line.paint(
            prose.block(line.shape, rng.between(6, 12)), (235 if is_dark else rng.between(0, 140),) * 3
        )
    if not is_apart:
        footer.labels[:] = PAPER | TEXT | OUTSIDE * _differ(colour, np.median(side.pixels[-1], axis=0))
    both = Leaf(np.vstack([side.pixels, footer.pixels]), np.vstack([side.labels, footer.labels]))
    return both.turned(-quarters).resized(*scan.shape)
