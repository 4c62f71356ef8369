"""The threshold network's samples, loss and score.

Most pages are simulated. Their ground truth is the letters as they were meant, with strokes under two pixels
wide thickened where there is room. The middles of strokes and gaps count most in the loss.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch.nn import functional

from docscan.imaging.basics._binomial import smoothed
from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing._adaptive import BLUR_STEPS, CELL_PIXELS
from docscan.imaging.binarizing._threshold_network import (
    ADDED_LEVELS,
    BARE_DEPTHS,
    CONTEXT_CELLS,
)
from docscan.imaging.binarizing.cells import WORKING_DPI, Cells, cells_with, measure_cells, measured
from docscan.imaging.binarizing.context import context_of, page_facts
from docscan.imaging.binarizing.restore_input import page_levels
from docscan.imaging.networks.layer import floats
from docscan.training.adaptive.network import Network
from docscan.training.collection import Example
from docscan.training.fit import f_measure, ink_loss
from docscan.training.simulation.impressions import middles
from docscan.training.simulation.mix import Mix
from docscan.training.simulation.rng import SIDE_PIXELS
from docscan.training.simulation.sheets import SimulatedPage, SimulatedPages

MIX = Mix(
    plain=0.25,
    printed=0.7,
    palest=0.1,
    show_through=0.35,
    max_show_through=2,
    set_off=0,
    type_pixels=(13, 58),
    stained=0.13,
    is_generous=False,
)
CROP_PIXELS = 192
CONTEXT_PIXELS = CELL_PIXELS * CONTEXT_CELLS
# The pixels' weights in the loss. What is thresholded far from ink can be dropped whole, so errors there cost
# little, and the threshold erodes no doubtful mark.
FAR_WEIGHT = 2
EDGE_WEIGHT = 6
USUAL_WEIGHT = 9
GAP_WEIGHT = 14
STROKE_WEIGHT = 22
GHOST_WEIGHT = 16  # between the words of a plain page, where a speck makes a wrong word
NEAR_PIXELS = 9  # a pixel with no ink in this window is far from it
BETWEEN_PIXELS = 25  # and one with ink in this window is between the words
DOT_PIXELS = 40  # a shape of smaller area is a dot
DOT_WEIGHT = 4  # of a dot's cells, in the loss of the votes
VOTES_WEIGHT = 0.8  # of the loss of the votes, beside that of the pixels
NEARLY_LOGIT = -0.5  # a pixel above this is nearly below the threshold
WIDEST_STROKE_PIXELS = 16
WIDEST_GAP_PIXELS = 6
SPARSE_INK_FRACTION = 0.02


class Sample(NamedTuple):
    grey: np.ndarray
    ink: np.ndarray
    cells: Cells
    weights: np.ndarray  # how much each pixel counts
    dots: np.ndarray  # True for the cells of full stops, decimal points and the like: small, but important
    context: np.ndarray


def as_network_input(page: Example) -> Example:
    """The page at the size that the network would be given it."""
    grey = measured(page.grey, WORKING_DPI).levels
    ink = cv2.resize(page.ink * np.uint8(255), grey.shape[::-1], interpolation=cv2.INTER_AREA) > 112
    return (
        replace(page, grey=grey, ink=ink, levels=page_levels(grey)) if grey.shape != page.grey.shape else page
    )


def samples(pages: Sequence[Example], fonts: Sequence[str], seed: int) -> Iterator[Sample]:
    return map(sample, SimulatedPages([*map(as_network_input, pages)], fonts, MIX, seed))


def sample(sheet: SimulatedPage) -> Sample:
    cells = measure_cells(smoothed(sheet.grey))
    if sheet.ink.mean() < SPARSE_INK_FRACTION or sheet.grey[0, 0] % 2:  # every other sheet, at random
        cells = replace(cells, ink_contrast=max(cells.ink_contrast, sheet.contrast))
    panels, ink = (mask[2::CELL_PIXELS, 2::CELL_PIXELS].copy() for mask in (sheet.panels, sheet.ink))
    is_solid = cells.solid & (cells.darkest < 0.9 * cells.paper)
    weights = _weights(sheet.ink, sheet.is_plain) * sheet.known
    # What is wrongly taken for a solid, or wrongly not, is no fault of the network's.
    if eroded(panels & ink & ~is_solid, 5).any():
        weights[dilated(sheet.panels, 9 * CELL_PIXELS)] = 0
    weights[dilated(eroded(is_solid & ~ink, 5), 13).repeat(CELL_PIXELS, 0).repeat(CELL_PIXELS, 1)] = 0
    shapes = Shapes(sheet.ink)
    dots = cells_with(shapes.only(shapes.areas < DOT_PIXELS))
    return Sample(sheet.grey, sheet.ink, cells, weights, dots, floats(context_of(cells)).transpose(2, 0, 1))


def _weights(ink: np.ndarray, is_plain: bool) -> np.ndarray:
    """A pixel more or less at an edge changes no letter. A broken stroke or a filled counter does."""
    weights = np.where(dilated(ink, 3) == eroded(ink, 3), USUAL_WEIGHT, EDGE_WEIGHT).astype(np.uint8)
    weights[~dilated(ink, NEAR_PIXELS)] = FAR_WEIGHT
    if is_plain:
        weights[dilated(ink, BETWEEN_PIXELS) & ~dilated(ink, 5)] = GHOST_WEIGHT
    weights[middles(ink, WIDEST_STROKE_PIXELS)] = STROKE_WEIGHT
    weights[middles(~ink, WIDEST_GAP_PIXELS)] = GAP_WEIGHT
    return weights


def tensors(samples: Iterable[tuple[Sample, int, int]], side: int) -> list[torch.Tensor]:
    """Of squares from the given elements of the context: the three inputs, truth, weights and dots."""
    crops = []
    for one, row, column in samples:
        pixels, part, near = (
            tuple(
                slice(at * CONTEXT_PIXELS // step, (at * CONTEXT_PIXELS + side) // step)
                for at in (row, column)
            )
            for step in (1, CELL_PIXELS, CONTEXT_PIXELS)
        )
        blurs = list(accumulate(BLUR_STEPS, smoothed, initial=np.ascontiguousarray(one.grey[pixels])))
        bands = [blurs[0], *(sharp.astype(np.int16) - soft for sharp, soft in pairwise(blurs))]
        planes = np.broadcast_arrays(*_planes(one.cells, part))
        crops.append(
            (bands, planes, one.context[:, *near], [one.ink[pixels]], [one.weights[pixels]], [one.dots[part]])
        )
    return [torch.from_numpy(np.array(part, np.float32)) for part in zip(*crops, strict=True)]


def _planes(cells: Cells, part: tuple[slice, ...]) -> list[np.ndarray]:
    """The paper, depth, level if bare and marks of some cells; and then what the network is told of them."""
    paper, depth = (plane[part].astype(np.float32) for plane in (cells.paper, cells.depth))
    light, span = np.log(paper + ADDED_LEVELS), depth + ADDED_LEVELS
    shade = 2 * (light - np.log(cells.paper_level + ADDED_LEVELS))
    facts = np.log(span) - light + 1, shade, 2 * cells.solid[part], *page_facts(cells)
    return [paper, depth, paper - BARE_DEPTHS * span, cells.marked[part], *facts]


def loss(network: Network, batch: Sequence[Sample], rng: np.random.Generator) -> torch.Tensor:
    starts = rng.integers(0, (SIDE_PIXELS - CROP_PIXELS) // CONTEXT_PIXELS + 1, (2, len(batch)))
    *inputs, truth, weights, dots = tensors(zip(batch, *starts, strict=True), CROP_PIXELS)
    logits, votes = network.threshold(*inputs)
    # A vote is asked for where a pixel is below the threshold, or nearly so.
    found = ((logits > NEARLY_LOGIT) & (weights > 0)).numpy().reshape(-1, CROP_PIXELS)
    masks = found, found & dilated(truth.numpy().reshape(found.shape) > 0, 3)
    is_asked, is_ink = (torch.from_numpy(cells_with(mask)).float().view(votes.shape) for mask in masks)
    voting = functional.binary_cross_entropy_with_logits(
        votes, is_ink, is_asked * (1 + (DOT_WEIGHT - 1) * dots)
    )
    return ink_loss(logits, truth, weights / EDGE_WEIGHT) + VOTES_WEIGHT * voting


def score(network: Network, batch: Sequence[Sample]) -> float:
    """The mean F-measure, before any shape is dropped."""
    scores = []
    with torch.no_grad():
        for one in batch:
            ink = network.threshold(*tensors([(one, 0, 0)], SIDE_PIXELS)[:3])[0].numpy()[0, 0] > 0
            scores.append(f_measure(ink & (one.weights > 0), one.ink & (one.weights > 0)))
    return float(np.mean(scores))
