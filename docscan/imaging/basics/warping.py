"""Affine warping of bilevel, grey, RGB and CMYK images.

An axis that shrinks is area-averaged first, and the rest is bicubic interpolation. Quarter turns, mirrors and
whole-pixel shifts copy pixels exactly. Bilevel images are warped as ink coverage and then error-diffused,
which keeps the tone of dither. Small rotations use `_warping.pyx`, which is quicker than OpenCV.
"""

import cv2
import numpy as np

from docscan.imaging.basics import _warping, geometry
from docscan.imaging.basics.colour import white_of
from docscan.imaging.basics.cores import in_bands
from docscan.imaging.basics.geometry import compose, corners_of, repeats_pixels, scaling, translation
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.reduction import resample

SMALL_ROTATION_SINE = 0.15  # for a larger rotation, the kernel is no quicker than OpenCV
OVERLAP_PIXELS = 2  # how far dither is extended beyond its mask before warping
MASK_COVERAGE = 112  # of 255: a little under half, so that no seam opens between dither and outlines


Shape2D = tuple[int, int]  # rows and columns
Colour = tuple[int, ...]  # a value for each channel


def warp(pixels: np.ndarray, matrix: np.ndarray, shape: Shape2D, paper: Colour | None = None) -> np.ndarray:
    """Transform an image by the 2 x 3 `matrix` onto a new one of `shape`.

    What it leaves uncovered has the colour `paper`, one value per channel, or white by default.
    """
    if pixels.dtype == bool:
        return _warp_ink(pixels, matrix, shape)
    white = (0, 0, 0, 0) if pixels.shape[2:] == (4,) else (white_of(pixels),) * np.size(pixels[0, 0])
    return _warp_levels(pixels, matrix, shape, paper or white)


def warp_dither(ink: np.ndarray, mask: np.ndarray, matrix: np.ndarray, shape: Shape2D) -> np.ndarray:
    """Like `warp`, for only the bilevel `ink` within `mask`. Only the mask's bounding box is processed."""
    sheet = np.zeros(shape, bool)
    left, top, width, height = cv2.boundingRect(np.ascontiguousarray(mask).view(np.uint8))
    if not width:
        return sheet
    box = np.s_[top : top + height, left : left + width]
    ink, mask, matrix = ink[box] & mask[box], mask[box], compose(translation(left, top), matrix)
    if not repeats_pixels(matrix):
        # Ink that reaches the mask's edge is extended beyond it, or the edge would come out pale.
        ink, mask = np.pad(ink, OVERLAP_PIXELS), np.pad(mask, OVERLAP_PIXELS)
        ink |= dilated(ink, 2 * OVERLAP_PIXELS + 1) & ~mask
        matrix = compose(translation(-OVERLAP_PIXELS, -OVERLAP_PIXELS), matrix)
    corners = corners_of(ink.shape, matrix)
    left, top = np.clip(np.floor(corners.min(axis=0)), 0, shape[::-1]).astype(int)
    right, bottom = np.clip(np.ceil(corners.max(axis=0)), 0, shape[::-1]).astype(int)
    target, matrix = sheet[top:bottom, left:right], compose(matrix, translation(-left, -top))
    if target.size:
        size = target.shape[0], target.shape[1]
        target[:] = _warp_ink(ink, matrix, size)
        if not repeats_pixels(matrix):
            target &= _coverage(mask, matrix, size) > MASK_COVERAGE
    return sheet


def _coverage(ink: np.ndarray, matrix: np.ndarray, shape: Shape2D) -> np.ndarray:
    """Warp a bilevel image to ink coverage, 0 to 255. Cubic overshoot would clip and shift the tone."""
    return _warp_levels(ink.view(np.uint8) * np.uint8(255), matrix, shape, (0,), cv2.INTER_LINEAR)


def _warp_ink(ink: np.ndarray, matrix: np.ndarray, shape: Shape2D) -> np.ndarray:
    if repeats_pixels(matrix):
        return _placed(ink.view(np.uint8), matrix, shape, (0,), cv2.INTER_NEAREST_EXACT).view(bool)
    return _warping.diffuse(_coverage(ink, matrix, shape))


def _warp_levels(
    pixels: np.ndarray, matrix: np.ndarray, shape: Shape2D, paper: Colour, growth: int = cv2.INTER_CUBIC
) -> np.ndarray:
    if geometry.is_upright(matrix) and geometry.is_whole(corners_of(pixels.shape, matrix)):
        return _placed(pixels, matrix, shape, paper, growth)
    # Interpolation alone would skip pixels on an axis that shrinks.
    size = np.array(pixels.shape[1::-1])
    reduced = np.clip((size * geometry.magnification(matrix)).round(), 1, size).astype(int)
    pixels = resample(pixels, *reduced)
    matrix = geometry.between_centres(compose(scaling(*size / reduced), matrix))
    suits_kernel = growth == cv2.INTER_CUBIC and pixels.dtype == np.uint8
    if suits_kernel and np.allclose(matrix[:, :2], np.eye(2), atol=SMALL_ROTATION_SINE):
        return _turned(pixels, matrix, shape, paper)
    return cv2.warpAffine(pixels, matrix, shape[::-1], flags=growth, borderValue=paper)


def _turned(pixels: np.ndarray, matrix: np.ndarray, shape: Shape2D, paper: Colour) -> np.ndarray:
    rows, inverse = np.ascontiguousarray(pixels).reshape(len(pixels), -1), cv2.invertAffineTransform(matrix)
    sheet, paper = np.empty(shape + pixels.shape[2:], np.uint8), tuple(np.resize(paper, pixels[0, 0].size))
    out = sheet.reshape(shape[0], -1)
    in_bands(lambda band: _warping.rotate(rows, inverse, paper, band.start, out[band]), *shape)
    return sheet


def _placed(pixels: np.ndarray, matrix: np.ndarray, shape: Shape2D, paper: Colour, growth: int) -> np.ndarray:
    """Apply an axis-aligned transform whose result has its edges on whole pixels."""
    corners = corners_of(pixels.shape, matrix).round().astype(int)
    (left, top), (width, height) = corners.min(axis=0), np.ptp(corners, axis=0)
    if abs(matrix[0, 1]) > abs(matrix[0, 0]):
        pixels = pixels.swapaxes(0, 1)
    across, down = np.sign(matrix[:, :2].sum(axis=1)).astype(int)
    pixels = np.ascontiguousarray(pixels[::down, ::across])
    pixels = resample(pixels, width, height, growth)
    if max(left, top) <= 0 and top + height >= shape[0] and left + width >= shape[1]:
        return np.ascontiguousarray(pixels[-top : shape[0] - top, -left : shape[1] - left])
    sheet = np.empty(shape + pixels.shape[2:], pixels.dtype)
    sheet[:] = np.full(sheet.shape[1:], paper, pixels.dtype)  # by whole rows, which is many times as quick
    target = sheet[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)]
    target[:] = pixels[max(-top, 0) :, max(-left, 0) :][: target.shape[0], : target.shape[1]]
    return sheet
