"""The segmentation network's samples, score and loss.

The loss is cross-entropy over each cell's set of right parts, plus that for a ridge along the gutter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import torch
from torch.nn import functional

from docscan.imaging.basics.morphology import dilated, gradient
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.segmentation import thumbnail
from docscan.imaging.segmentation.thumbnail import (
    CELL_PIXELS,
    GUTTER_SIGMA_CELLS,
    Part,
    network_input,
    planes_of,
)
from docscan.training.segmentation.composing.leaf import GUTTER, OUTSIDE, PAPER, PICTURE, TEXT, Leaf
from docscan.training.segmentation.network import Network

RIM_WEIGHT = 3  # of cells on the edge of the sheet or of a picture, and of text that a crop could cut
EDGE_CELLS = 8  # such text lies this near to the surround or the frame
SMALL_MARK_WEIGHT = 16  # of a small mark there, such as a page number or a thumb index
SMALL_MARK_CELLS = 80
BESIDE_GUTTER_CELLS = 4  # these count as an edge too, since they show whether print crosses it
LONE_TEXT_WEIGHT = 6  # of cells of text on a nearly empty page
LONE_TEXT_FRACTION = 0.02  # of the cells: a page with less text is nearly empty
GUTTER_WEIGHT = 12  # of the ridge's loss, since it is on few cells of few pages


@dataclass(frozen=True)
class Sample:
    """All are uint8. `gutter` runs from 0 to 255."""

    planes: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    gutter: np.ndarray


def sample(scan: Leaf) -> Sample:
    """The few cells on an edge, or of a page's only word, matter as much as the many of a plain area."""
    middles = np.s_[CELL_PIXELS // 2 :: CELL_PIXELS, CELL_PIXELS // 2 :: CELL_PIXELS]
    labels = scan.labels[middles] & ~GUTTER
    # A rim that is thinner than a cell makes all of that cell surround, so that its edge will be sought.
    for quarters in range(4):
        outermost = np.rot90(scan.labels, quarters)[1, middles[1]]
        np.rot90(labels, quarters)[0, outermost == OUTSIDE] = OUTSIDE
    weights = np.ones(labels.shape, np.uint8)
    weights[gradient(labels == OUTSIDE, 5) | gradient(labels == PICTURE, 3)] = RIM_WEIGHT
    is_near_edge = dilated(np.pad(labels == OUTSIDE, 1, constant_values=True), 2 * EDGE_CELLS + 1)[1:-1, 1:-1]
    # Tints and pictures get no such weight, or a plain lid would be taken for them.
    marks = Shapes(is_mark := labels & (OUTSIDE | PAPER | TEXT) == TEXT)
    weights[is_near_edge & is_mark] = RIM_WEIGHT
    if (text := labels == TEXT).mean() < LONE_TEXT_FRACTION:
        weights[dilated(text, 3)] = LONE_TEXT_WEIGHT
    weights[is_near_edge & marks.only(marks.areas <= SMALL_MARK_CELLS)] = SMALL_MARK_WEIGHT
    ridge = np.zeros(labels.shape)
    if (is_gutter := scan.labels & GUTTER > 0).any():
        away = cv2.distanceTransform((~is_gutter).view(np.uint8), cv2.DIST_L2, 3)[middles]
        ridge = 255 * np.exp(-0.5 * (away.clip(0, 99) / CELL_PIXELS / GUTTER_SIGMA_CELLS) ** 2)
        weights[away < BESIDE_GUTTER_CELLS * CELL_PIXELS] = RIM_WEIGHT
    return Sample(planes_of(scan.pixels), labels, weights, ridge.astype(np.uint8))


def _predict(network: Network, planes: np.ndarray, labels: np.ndarray) -> tuple[torch.Tensor, torch.Tensor]:
    """For each cell: the log of the probability of the right parts, and the gutter's logit."""
    inputs = torch.from_numpy(network_input(planes))
    parts, gutter = functional.pixel_shuffle(network(inputs).float().contiguous(), 2).split(
        thumbnail.GUTTER, 1
    )
    is_right = labels[:, None] >> np.arange(len(Part), dtype=np.uint8)[:, None, None] & 1
    right = (parts.softmax(1) * torch.from_numpy(is_right.astype(np.float32))).sum(1)
    return (right + 1e-12).log(), gutter[:, 0]


def _flipped(values: np.ndarray, code: int) -> np.ndarray:
    """`code` is -1, 0 or 1 as for OpenCV, or 2 for no flip."""
    return values if code == 2 else cv2.flip(values, code)


def loss(network: Network, batch: Sequence[Sample], rng: np.random.Generator) -> torch.Tensor:
    flips = rng.integers(-1, 3, len(batch)).tolist()
    planes, labels, weights, ridge = (
        np.stack([_flipped(getattr(each, part), flip) for each, flip in zip(batch, flips, strict=True)])
        for part in ("planes", "labels", "weights", "gutter")
    )
    log_right, gutter = _predict(network, planes, labels)
    gutter_loss = functional.binary_cross_entropy_with_logits(gutter, torch.from_numpy(ridge) / 255)
    return GUTTER_WEIGHT * gutter_loss - (log_right * torch.from_numpy(weights)).mean()


def score(network: Network, samples: Sequence[Sample]) -> float:
    """The percentage of cells whose part is right."""
    with torch.no_grad():
        log_right = torch.cat(
            [_predict(network, each.planes[None], each.labels[None])[0] for each in samples]
        )
    return 100 * float((log_right.exp() > 0.5).float().mean())
