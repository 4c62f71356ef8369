"""Patch classification: a small convolutional network tells writing from dirt, and which way up it is.

It sees what the thumbnail is too coarse for: the shapes of letters, and single faint words. It is defined and
trained in docscan/training/lettering/.
"""

from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.histogram import median_of
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.reduction import resample
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.measure.background import contrast_of, noise_of
from docscan.imaging.networks.network import shipped, softmax
from docscan.imaging.segmentation.patches import MODEL, SIDE_PIXELS, TURNS, WRITING, network_input

STROKE_PIXELS = 15  # the window of the closing that removes strokes
BLOCK_PIXELS = 8  # marks are sought on a grid of blocks of this side
MIN_MARK_LEVELS = 6  # by which a mark's contrast must exceed twice the noise
NEIGHBOURHOOD_BLOCKS = 25  # a mark's salience is its contrast minus the mean in a window of this side
MAX_MARKS = 48
JITTER_PIXELS = np.array([(x, y) for x in (-3, 3) for y in (-3, -1, 1, 3)])  # shifts to confirm a mark at


class Lettering(NamedTuple):
    writing: np.ndarray
    """For each patch, the probability that it holds writing."""
    turns: np.ndarray
    """Patches x 4: the probability that the writing is turned counter-clockwise by 0, 1, 2 or 3 quarters."""


def marks_of(grey: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Return up to MAX_MARKS dark marks of a grey image, as rows of (x, y), the most salient first.

    Only marks within `where` count. It is a mask of any resolution that spans the image.
    """
    contrast = contrast_of(cv2.blur(grey, (2, 2)), STROKE_PIXELS)
    middle = BLOCK_PIXELS // 2
    depths = dilated(contrast, BLOCK_PIXELS)[middle::BLOCK_PIXELS, middle::BLOCK_PIXELS].astype(np.float32)
    if not depths.size:
        return np.zeros((0, 2), int)
    depths *= at_shape(where, depths.shape)
    salience = cv2.GaussianBlur(depths, (3, 3), 0.6) - cv2.blur(depths, (NEIGHBOURHOOD_BLOCKS,) * 2)
    is_peak = salience >= dilated(salience, SIDE_PIXELS // BLOCK_PIXELS - 1)
    is_peak &= depths > 2 * noise_of(contrast) + MIN_MARK_LEVELS
    order = np.argsort(-salience[is_peak], kind="stable")[:MAX_MARKS]
    return np.asarray(np.argwhere(is_peak)[order, ::-1] * BLOCK_PIXELS + middle)


def writing_at(grey: np.ndarray, places: np.ndarray, min_probability: float) -> np.ndarray:
    """Return those of `places` that hold writing, by the median over a few shifted patches."""
    if not len(places):
        return places
    likely = places[read_lettering(grey, places, np.ones(2)).writing > min_probability / 2]
    seen = (read_lettering(grey, place + JITTER_PIXELS, np.ones(2)).writing for place in likely)
    return likely[np.array([median_of(each) > min_probability for each in seen], bool)]


def read_lettering(grey: np.ndarray, places: np.ndarray, steps: np.ndarray) -> Lettering:
    """Classify a patch of the grey image around each of `places`, which are rows of (x, y).

    `steps` is the number of image pixels to one of the network's, across and down.
    """
    size = np.clip(np.rint(SIDE_PIXELS * steps), 1, grey.shape[::-1]).astype(int)
    corners = np.clip(np.rint(places - size / 2), 0, grey.shape[::-1] - size).astype(int)
    patches = np.zeros((len(places), SIDE_PIXELS, SIDE_PIXELS), np.uint8)
    for patch, (x, y) in zip(patches, corners, strict=True):
        patch[:] = resample(
            grey[y : y + size[1], x : x + size[0]], SIDE_PIXELS, SIDE_PIXELS, cv2.INTER_LINEAR
        )
    # Successive patches are turned by successive quarters, so that any bias of the network cancels out.
    for quarters in 1, 2, 3:
        patches[quarters::4] = np.rot90(patches[quarters::4], quarters, (1, 2)).copy()
    logits = shipped(MODEL)(network_input(patches))[:, :, 0, 0]
    turns = np.take_along_axis(logits[:, TURNS], (np.arange(4) + np.arange(len(logits))[:, None]) % 4, axis=1)
    return Lettering(0.5 + 0.5 * np.tanh(logits[:, WRITING] / 2), softmax(turns.T).T)
