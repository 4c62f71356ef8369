"""Binarization of stained and faded originals, by a small U-Net that classifies each pixel as ink or not.

1. The page is scaled so that its pixels are square and its strokes as wide as those in training.
2. The network runs on overlapping tiles, whose seams do not show. restore_input.py makes its input.
3. The logits are scaled back to the page's size, and thresholded.
4. Broad solids inside the page, which the network takes for a surround, are left to adaptive.py.

The network draws strokes generously, as the public ground truth does, and may take a faint stamp or note for
show-through. It is defined and trained in docscan/training/restore/.
"""

from functools import lru_cache
from itertools import product
from pathlib import Path

import cv2
import numpy as np

from docscan.imaging.basics._binomial import smoothed
from docscan.imaging.basics.cores import parallel_map
from docscan.imaging.basics.morphology import opened
from docscan.imaging.basics.reduction import resample
from docscan.imaging.binarizing import restore_input
from docscan.imaging.binarizing.adaptive import adaptive_ink
from docscan.imaging.binarizing.cells import measure_cells
from docscan.imaging.binarizing.restore_input import CHANNELS, INPUT_NAME, SIZE_STEP_PIXELS, page_levels
from docscan.imaging.measure.strokes import stroke_width
from docscan.imaging.networks.features import Features
from docscan.imaging.networks.layer import ONE
from docscan.imaging.networks.network import Network

SHIPPED_MODEL = Path(__file__).with_name("restore.onnx")
TRAINED_STROKE_PIXELS = (2.6, 11.0)  # the range of stroke widths that a page is scaled into
SCALE_RANGE = (0.125, 2.0)
MAX_ASPECT = 2.5  # of a pixel, a little over a fax's; a page that states more is not stretched further
MIN_SOLID_CELLS = 13  # the width of a broad solid, with its rim
TILE_PIXELS = 2560  # larger tiles repeat less work in their margins, and take more memory
MARGIN_PIXELS = 96  # covers the network's receptive field, so that no tile's edge shows
LOGIT_PER_WEIGHT = 0.7  # how far a step of `weight` moves the threshold
LEVELS_PER_LOGIT = 8  # logits are stored as uint8, with 0 at 127.5
# A user's model is run on a trial page, both in fixed point and in floats.
TRIAL_PIXELS = 64  # the side of that page
SURE_LOGIT = 5  # logits are clipped to this before they are compared
MAX_LOGIT_ERROR = 0.5  # a pixel that differs by more is wrong
MAX_WRONG_FRACTION = 0.01


@lru_cache(maxsize=2)
def load_network(model: bytes) -> Network:
    """Load an ONNX file's bytes. Raise ValueError unless it is built like those of `docscan train`."""
    if (network := Network(model)).input != INPUT_NAME:
        raise ValueError(f"its input is not {INPUT_NAME}")
    fits_the_page = all(SIZE_STEP_PIXELS % stride == 0 for stride in network.strides)
    if not fits_the_page or network.output[1:4] != (1, 1, "DepthToSpace") or network.channels != CHANNELS:
        raise ValueError("its layers do not lead from three planes of the page to one")
    return network


def check_model(model: bytes) -> None:
    """Raise ValueError if the model does not load, or if 16-bit arithmetic changes its result on a trial."""
    network, (rows, columns) = load_network(model), np.indices((TRIAL_PIXELS, TRIAL_PIXELS))
    bars = np.where(columns % (6 + columns // 8) < 3, 3.5 * rows, 230).astype(np.uint8)  # from black to faint
    planes = restore_input.network_input(bars, page_levels(bars), np.s_[:, :])[None]
    found, exact = np.clip([network(planes), network.in_floats(planes)], -SURE_LOGIT, SURE_LOGIT)
    if np.mean(abs(found - exact) > MAX_LOGIT_ERROR) > MAX_WRONG_FRACTION:
        raise ValueError("its inner values do not fit the 16 bits that docscan computes in")


def restored_ink(grey: np.ndarray, dpi: tuple[float, float], model: bytes, weight: float = 0) -> np.ndarray:
    """Return the grey page as a bilevel one, by an ONNX `model`. A higher `weight` gives more ink."""
    grey, (height, width) = np.ascontiguousarray(grey), grey.shape
    stroke = stroke_width(smoothed(grey))
    scale = np.clip(np.clip(stroke, *TRAINED_STROKE_PIXELS) / stroke, *SCALE_RANGE)
    aspect = np.clip(dpi[0] / dpi[1], 1 / MAX_ASPECT, MAX_ASPECT)
    working = resample(grey, max(1, round(width * scale)), max(1, round(height * scale * aspect)))
    logits = resample(ink_logits(working, load_network(model)), width, height)
    ink = logits >= round(128 - LEVELS_PER_LOGIT * LOGIT_PER_WEIGHT * weight)
    if (solids := _inner_solids(working)).any():
        np.copyto(ink, adaptive_ink(grey, min(dpi), weight), where=resample(solids, width, height) >= 128)
    return ink


def ink_logits(grey: np.ndarray, network: Network, tile: int = TILE_PIXELS) -> np.ndarray:
    """Return each pixel's logit of ink, as uint8: 127.5 + LEVELS_PER_LOGIT * logit. `tile` is in pixels."""
    found, logits = page_levels(grey), np.empty(grey.shape, np.uint8)

    def fill(spans: tuple[tuple[slice, slice], ...]) -> None:
        part, kept = zip(*spans, strict=True)
        logits[part][kept] = _as_bytes(network.run(restore_input.network_features(grey, found, part)))[kept]

    parallel_map(fill, product(*(_spans(length, tile) for length in grey.shape)))
    return logits


def _as_bytes(result: Features) -> np.ndarray:
    """Quantise the logits, and unfold each cell's four channels into 2 x 2 pixels (DepthToSpace)."""
    rows, cells = result.shape[1], result.inside[0]
    levels = cv2.addWeighted(cells, LEVELS_PER_LOGIT / ONE, cells, 0, 127.5, dtype=cv2.CV_8U)
    pairs = levels.view(np.uint16).reshape(rows, -1, 2)
    return pairs.swapaxes(1, 2).copy().view(np.uint8).reshape(2 * rows, -1)


def _spans(length: int, tile: int) -> list[tuple[slice, slice]]:
    """Split a side into equal tiles. Return each one's slice with margins, and the slice of that to keep."""
    step = -(-length // (-(-length // tile) * SIZE_STEP_PIXELS)) * SIZE_STEP_PIXELS
    spans = []
    for start in range(0, length, step):
        first, last = max(0, start - MARGIN_PIXELS), start + step + MARGIN_PIXELS
        spans.append((slice(first, last), slice(start - first, min(start + step, length) - first)))
    return spans


def _inner_solids(grey: np.ndarray) -> np.ndarray:
    """Return 255 for the cells of broad solids that do not touch the page's edge, and 0 elsewhere."""
    solid = opened(-measure_cells(smoothed(grey)).solid.view(np.uint8), MIN_SOLID_CELLS)
    framed = cv2.copyMakeBorder(solid, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=255)
    cv2.floodFill(framed, None, (0, 0), 0, flags=8)
    return np.ascontiguousarray(framed[1:-1, 1:-1])
