"""The shape network's samples, loss and score. A mistake costs the root of the shape's area, or more."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch.nn import functional

from docscan.imaging.basics._binomial import smoothed
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing.adaptive import thresholded
from docscan.imaging.binarizing.cells import Measured, cells_with
from docscan.imaging.binarizing.context import PRINT_FRACTION, WEAR, context_of
from docscan.imaging.binarizing.shape_network import Described, describe
from docscan.imaging.binarizing.threshold_network import Prediction
from docscan.imaging.networks.layer import fixed, floats
from docscan.training.adaptive import task as threshold_task
from docscan.training.collection import Example
from docscan.training.simulation.mix import Mix
from docscan.training.simulation.rng import Rng
from docscan.training.simulation.sheets import SimulatedPage, SimulatedPages
from docscan.training.verdicts.network import Network

MIX = replace(
    threshold_task.MIX,
    plain=0.42,
    backed_up=0.35,
    thin_paper=0.55,
    printed=0.85,
    palest=0.125,
    palest_soft=0.22,
    faintly_backed=0.5,
    in_register=0.8,
    illustrated=0.12,
    faintly_marked=0.15,
    faint_ghosts=0.48,
)
# Even odds teach the network what tells the two apart. On real pages, a soft mark is far more often a ghost.
USUAL_ODDS_MIX = replace(MIX, faintly_marked=0.28, faint_ghosts=0.88, washed_out=0.2)
INK_FRACTION = 0.3  # a shape is ink if more of it than this lies on or beside true ink
KNOWN_FRACTION = 0.8  # a shape counts if so much of it has a truth
LOST_INK_WEIGHT = 2.25  # of a shape that is ink, where one that is none counts 1
LOST_LENGTH_WEIGHT = 0.75  # of each pixel of a lost shape's length, since a hairline has little area
SPECK_PIXELS = 6  # added to each shape's area, since the least speck shows, and the least dot matters
SPOILT_FRACTION = 0.2  # of the middles of the strokes and gaps, in a window about each of a shape's pixels
NEARBY_PIXELS = 7
SPOILT_WEIGHT = 0.3  # of that loss
USUAL_COST = 2000  # of all the shapes of a sample
PART_OF_A_PAGE = 0.85  # the fraction of samples whose wear is given as a larger page would show it
WEAR_ELSEWHERE = (-0.45, 0.1)  # the log of the show-through on the rest of that page, against the sample's
INK_RIM_CELLS = 5


class Sample(NamedTuple):
    described: Described
    is_ink: np.ndarray
    is_spoilt: np.ndarray  # True if a reader may mistake it: its strokes are broken, or its gaps filled
    costs: np.ndarray  # of a mistake about each shape


def samples(pages: Sequence[Example], fonts: Sequence[str], seed: int, mix: Mix = MIX) -> Iterator[Sample]:
    rng = Rng(seed)
    sheets = SimulatedPages([*map(threshold_task.as_network_input, pages)], fonts, mix, seed)
    made = (sample(sheet, rng) for sheet in sheets)
    return (one for one in made if one.costs.any())


def sample(simulated: SimulatedPage, rng: Rng) -> Sample:
    sheet, page, ink, prediction = first_cut(simulated, rng)
    shapes = Shapes(ink)
    described = describe(shapes, page, prediction)
    is_ink = shapes.totals(dilated(sheet.ink, 3)) > INK_FRACTION * shapes.areas
    is_known = shapes.totals(sheet.weights > 0) >= KNOWN_FRACTION * shapes.areas
    sizes = np.hypot(described.weights, SPECK_PIXELS**0.5)
    losses = np.maximum(LOST_INK_WEIGHT * sizes, LOST_LENGTH_WEIGHT * shapes.sizes.max(axis=1))
    costs = np.where(is_ink, losses, sizes) * is_known
    vital = np.isin(sheet.weights, (threshold_task.STROKE_WEIGHT, threshold_task.GAP_WEIGHT))
    wanted, wrong = (shapes.totals(_percent_nearby(each)) for each in (vital, vital & (ink != sheet.ink)))
    return Sample(described, is_ink, wrong > SPOILT_FRACTION * wanted, costs.astype(np.float32))


def first_cut(
    simulated: SimulatedPage, rng: Rng
) -> tuple[threshold_task.Sample, Measured, np.ndarray, Prediction]:
    """Threshold the sample, and give the shape network what it would be told on a whole page."""
    sheet = threshold_task.sample(simulated)
    page = Measured(sheet.grey, smoothed(sheet.grey), sheet.cells, 1)
    ink, prediction = thresholded(sheet.grey, page)
    # Washed-out print passes for wear on a whole page too.
    if not simulated.is_washed_out and rng.happens(PART_OF_A_PAGE):
        prediction.context[..., WEAR] = _wear_of_whole_page(sheet, rng)
    return sheet, page, ink, prediction


def _wear_of_whole_page(sheet: threshold_task.Sample, rng: Rng) -> np.ndarray:
    """A sample is a sixteenth of a page or less, so its own measure of the wear would mislead in three ways.

    Its stamp or pale paragraph would pass for wear, what lies above and below its print would count too much,
    and its show-through would never be darker than the rest.
    """
    cells, is_ink = sheet.cells, cells_with(sheet.ink)
    is_pale = cells.depth < PRINT_FRACTION * cells.ink_contrast * cells.paper
    darkest = np.where(is_pale & dilated(is_ink, INK_RIM_CELLS), cells.paper, cells.darkest)
    printed = np.flatnonzero((is_ink & ~is_pale).any(axis=1))
    rows = slice(printed[0], printed[-1] + 1) if len(printed) else slice(None)
    among_print = replace(cells, paper=cells.paper[rows], darkest=darkest[rows])
    return fixed(floats(context_of(among_print)[0, 0, WEAR]) + rng.between(*WEAR_ELSEWHERE))


def _percent_nearby(mask: np.ndarray) -> np.ndarray:
    return cv2.blur(mask * np.uint8(100), (NEARBY_PIXELS, NEARBY_PIXELS))


def logits_of(network: Network, batch: Sequence[Sample]) -> torch.Tensor:
    described = map(np.concatenate, zip(*(one.described for one in batch), strict=True))
    pages = np.repeat(np.arange(len(batch)), [len(one.costs) for one in batch])
    return network.logits(Described(*described), pages)


def loss(network: Network, batch: Sequence[Sample], _rng: np.random.Generator) -> torch.Tensor:
    truth = np.concatenate([np.column_stack([one.is_ink, one.is_spoilt]) for one in batch]).astype(np.float32)
    # A page of a few specks matters more than its share of the shapes, and one of dense grain less.
    costs = np.concatenate([one.costs / np.sqrt(one.costs.sum() + 1) for one in batch])
    weights = torch.from_numpy(np.column_stack([costs, SPOILT_WEIGHT * costs * truth[:, 0]]))
    summed = functional.binary_cross_entropy_with_logits(
        logits_of(network, batch), torch.from_numpy(truth), weights, reduction="sum"
    )
    return summed / (len(batch) * USUAL_COST**0.5)


def score(network: Network, batch: Sequence[Sample]) -> float:
    """The percentage of the costs that is avoided."""
    with torch.no_grad():
        is_right = (logits_of(network, batch).numpy()[:, 0] > 0) == np.concatenate(
            [one.is_ink for one in batch]
        )
    return 100 * float(np.average(is_right, weights=np.concatenate([one.costs for one in batch])))
