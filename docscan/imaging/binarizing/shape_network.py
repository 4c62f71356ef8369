"""The shape network, which tells the connected components that are ink from show-through and dirt.

One pale letter could be either, but a line of them seldom is in doubt. So each shape's figures are encoded,
and the codes are averaged over the shapes nearby, over those further off, and over all that lie in and among
the page's dark print. A shape is judged by its own figures and those three means. The last is the same for a
training sample as for a whole page, however little of that a stamp or a pale paragraph covers.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing import _shape_sums
from docscan.imaging.binarizing._threshold_network import ADDED_LEVELS, CONTEXT_CELLS, VOTES_PER_LOGIT
from docscan.imaging.binarizing.cells import CELL_PIXELS, Measured
from docscan.imaging.binarizing.context import LOGS, PRINT_FRACTION, USUAL_LOG_CONTRAST, page_facts
from docscan.imaging.binarizing.threshold_network import Prediction
from docscan.imaging.networks.layer import floats
from docscan.imaging.networks.onnx import read_graph

MODEL = Path(__file__).with_name("shape_network.onnx")
FIGURES = 28
SOLID = 0  # the figure that is the fraction of a shape in a solid
SQUARE_PIXELS = {"near": 32, "far": 128}  # the codes are averaged over 3 x 3 squares of each of these sizes
LARGEST_AREA_PIXELS = 5000  # a larger shape is described as one of this area, as a sample has few
LONGEST_PIXELS = 300  # the same for a side
AMONG_INK_CELLS = 11  # the window in which darker ink, and darker paper, are sought
EMPTY_WEIGHT = 1.0  # added to each sum of weights, so that a lone speck's mean is faint
CROWD_WEIGHT = 60  # that of about five letters


class Described(NamedTuple):
    figures: np.ndarray  # a row of float32 for each shape
    centres: np.ndarray  # (x, y) in the measured page's pixels
    weights: np.ndarray  # in the means: the root of the area
    print_weights: np.ndarray  # the same in and among the page's dark print, and 0 elsewhere


def describe(shapes: Shapes, page: Measured, prediction: Prediction) -> Described:
    """Each figure is about 1 in size. The shapes may have more pixels than the measured page."""
    sizes = np.divide(shapes.sizes, page.scale, dtype=np.float32)
    areas = np.divide(shapes.areas, page.scale**2, dtype=np.float32)
    centres = np.divide(shapes.corners, page.scale, dtype=np.float32) + sizes / 2
    weights = np.sqrt(areas.clip(max=LARGEST_AREA_PIXELS))
    columns, rows = (centres / (CELL_PIXELS * CONTEXT_CELLS)).astype(int).T
    of_levels, darkest_nearby = _of_levels(shapes, page, prediction.votes)
    figures = [
        *of_levels,
        np.log(weights.clip(1)) - 2,
        *np.log(sizes.T.clip(1, LONGEST_PIXELS)) - 2.5,
        2 * areas / (sizes[:, 0] * sizes[:, 1]) - 1,
        *floats(prediction.context[rows, columns]).T,
        *(np.full_like(areas, each) for each in page_facts(page.cells)),
    ]
    is_among_print = darkest_nearby > np.log(PRINT_FRACTION * page.cells.ink_contrast)
    return Described(np.array(figures).T, centres, weights, weights * is_among_print)


def _of_levels(shapes: Shapes, page: Measured, votes: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the figures of votes, darkness and sharpness, and the highest log contrast near each shape."""
    cells = page.cells
    nearby = dilated(cells.depth, AMONG_INK_CELLS), eroded(cells.paper, AMONG_INK_CELLS)
    planes = cells.paper, cells.depth, *nearby, cells.solid.view(np.uint8), votes
    sums = _shape_sums.sums(shapes.runs, len(shapes), page.scale, page.levels, page.smooth, planes)
    means = np.divide(sums.T, shapes.areas, dtype=np.float32, order="C")
    sharp, smooth, around, flanks, paper, depth, deepest, dimmest, solid, vote, voted, pieces = means
    below = paper - np.array([sharp, smooth, around / 4, flanks / 2])
    sharp, smooth, around, flanks = np.log(below.clip(0) + ADDED_LEVELS)
    light, depth, deepest, dimmest = np.log(np.array([paper, depth, deepest, dimmest]) + ADDED_LEVELS)
    figures = [
        solid,
        vote / (2 * VOTES_PER_LOGIT),
        2 * voted - 1,
        depth - light - USUAL_LOG_CONTRAST,
        2 * (deepest - depth),
        # The cells of a speck between two words also hold the print, so its own levels count too.
        sharp - light - USUAL_LOG_CONTRAST,
        2 * (depth - smooth),
        6 * (sharp - smooth) - 0.5,  # a soft mark loses little of its depth to a blur
        3 * (smooth - around) - 1,
        smooth - flanks - 1,
        2 * (light - LOGS[cells.paper_level]),
        2 * (light - dimmest),  # the edge of a sheet has darker paper to one side, and a rule has not
        -np.log(pieces * page.scale) - 1.5,  # the width of its strokes
    ]
    return figures, deepest - light


def verdicts(described: Described) -> np.ndarray:
    """Return two logits for each shape: that it is ink, and that it then is too spoilt to be read surely."""
    figures, centres, weights, print_weights = described
    seen = _rectified(_layer("look", figures))
    codes = np.column_stack([_rectified(_layer("code", seen)), np.ones_like(weights)])
    total = _layer("own", seen) + _layer("print", _means(print_weights[None] @ codes))
    codes *= weights[:, None]
    for name, side in SQUARE_PIXELS.items():
        columns, rows = (centres / side).astype(int).T
        down, across = rows.max() + 1, columns.max() + 1
        squares = rows * across + columns
        sums = np.zeros((down, across, codes.shape[1]), np.float32)
        places = codes.shape[1] * squares[:, None] + np.arange(codes.shape[1])
        np.add.at(sums.ravel(), places.ravel(), codes.ravel())
        around = cv2.boxFilter(sums, -1, (3, 3), normalize=False, borderType=cv2.BORDER_CONSTANT)
        total += _layer(name, _means(around.reshape(-1, codes.shape[1]).take(squares, axis=0)))
    return _layer("head", _rectified(_layer("judge", _rectified(total))))


def _rectified(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0, out=values)


def _means(sums: np.ndarray) -> np.ndarray:
    """The last column holds the sums of the weights. It becomes a measure of how many shapes there are."""
    weights = sums[:, -1:] + np.float32(EMPTY_WEIGHT)
    return np.hstack([sums[:, :-1] / weights, weights / (weights + CROWD_WEIGHT)])


@cache
def _weights() -> dict[str, np.ndarray]:
    return read_graph(MODEL.read_bytes()).weights


def _layer(name: str, values: np.ndarray) -> np.ndarray:
    sums: np.ndarray = values @ _weights()[f"{name}.weight"][..., 0, 0].T
    sums += _weights()[f"{name}.bias"]
    return sums
