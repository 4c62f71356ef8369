"""The shape network, which tells the connected components that are ink from show-through and dirt.

One pale letter could be either, but a line of them seldom is in doubt. So each shape's figures are encoded,
and the codes are averaged over the shapes nearby, further off and on the whole page. A shape is judged by its
own figures and those three means. They are means over shapes, so empty margins do not dilute them.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from docscan.imaging.basics.morphology import dilated, eroded
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing import _adaptive
from docscan.imaging.binarizing._threshold_network import ADDED_LEVELS, CONTEXT_CELLS, VOTES_PER_LOGIT
from docscan.imaging.binarizing.cells import CELL_PIXELS, Measured
from docscan.imaging.binarizing.context import LOGS, USUAL_LOG_CONTRAST, page_facts
from docscan.imaging.binarizing.threshold_network import Prediction
from docscan.imaging.networks.layer import floats
from docscan.imaging.networks.onnx import read_graph

MODEL = Path(__file__).with_name("shape_network.onnx")
FIGURES = 25
SQUARE_PIXELS = (32, 128)  # the codes are averaged over 3 x 3 squares of each of these sizes
MEANS = ("near", "far", "page")
LARGEST_AREA_PIXELS = 3000  # a larger shape is described as one of this area, as a sample has few
LONGEST_PIXELS = 2 * LARGEST_AREA_PIXELS**0.5  # the same for a side
AMONG_INK_CELLS = 11  # the window in which darker ink is sought
EMPTY_WEIGHT = 1.0  # added to each sum of weights, so that a lone speck's mean is faint
CROWD_WEIGHT = 60  # that of about five letters
LOG_STEPS = 48  # to a unit, in this table
LOG_CODES = np.rint(128 + LOG_STEPS * (LOGS - LOGS[40])).astype(np.uint8)


class Described(NamedTuple):
    figures: np.ndarray  # a row of float32 for each shape
    centres: np.ndarray  # (x, y) in the measured page's pixels
    weights: np.ndarray  # in the means: the root of the area


def describe(shapes: Shapes, page: Measured, prediction: Prediction) -> Described:
    """Each figure is about 1 in size. The shapes may have more pixels than the measured page."""
    areas, sizes = shapes.areas / page.scale**2, shapes.sizes / page.scale
    centres = shapes.corners / page.scale + sizes / 2
    columns, rows = (centres // (CELL_PIXELS * CONTEXT_CELLS)).astype(int).T
    blurs = page.levels, page.smooth, _adaptive.smoothed(page.smooth, _adaptive.BLUR_STEPS[1])
    paper, *of_cells = _of_cells(shapes, page, prediction.votes, blurs)
    own = (
        np.log(areas.clip(1, LARGEST_AREA_PIXELS)) / 2 - 2,
        *np.log(sizes.T.clip(1, LONGEST_PIXELS)) - 2.5,
        2 * shapes.areas / shapes.sizes.prod(axis=1) - 1,
        *of_cells,
        *_of_pixels(paper, shapes.means(blurs, page.scale)),
    )
    facts = np.broadcast_to(page_facts(page.cells), (len(shapes), 3))
    figures = np.column_stack([*own, floats(prediction.context[rows, columns]), facts]).astype(np.float32)
    return Described(figures, centres, np.sqrt(areas.clip(max=LARGEST_AREA_PIXELS), dtype=np.float32))


def _of_cells(
    shapes: Shapes, page: Measured, votes: np.ndarray, blurs: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """The paper's level, the votes, and how deep and sharp the darkest marks in and beside its cells are."""
    cells = page.cells
    peaks = (cv2.subtract(cells.paper, eroded(_adaptive.darkest_in_cells(each), 3)) for each in blurs[::2])
    logged = cells.paper, cells.depth, dilated(cells.depth, AMONG_INK_CELLS), *peaks
    planes = [cells.paper, votes.view(np.uint8) ^ 128, votes > 0, cells.solid]
    planes += [cv2.LUT(each, LOG_CODES) for each in logged]
    paper, vote, is_voted, is_solid, *logs = shapes.means(planes, CELL_PIXELS * page.scale)
    light, depth, deepest, sharper, softer = np.divide(logs, LOG_STEPS)
    return [
        paper,
        (vote - 128) / VOTES_PER_LOGIT / 2,
        2 * is_voted - 1,
        2 * is_solid,
        depth - light - USUAL_LOG_CONTRAST,
        2 * (deepest - depth),
        6 * (depth - softer) - 2,  # a soft mark loses little of its depth to a blur
        6 * (sharper - depth) - 1,
    ]


def _of_pixels(paper: np.ndarray, blurs: np.ndarray) -> list[np.ndarray]:
    """The same from its own mean levels, since the cells of a speck between two words also hold the print."""
    sharper, depth, softer = np.log((paper - blurs).clip(0) + ADDED_LEVELS)
    contrast = sharper - np.log(paper + ADDED_LEVELS) - USUAL_LOG_CONTRAST
    return [contrast, 6 * (sharper - depth) - 0.5, 6 * (depth - softer) - 0.5]


def verdicts(described: Described) -> np.ndarray:
    """Return two logits for each shape: that it is ink, and that it then is too spoilt to be read surely."""
    figures, centres, weights = described
    seen = _rectified(_layer("look", figures))
    codes = np.column_stack([_rectified(_layer("code", seen)) * weights[:, None], weights])
    total = _layer("own", seen) + _layer(MEANS[-1], _means(codes.sum(axis=0, keepdims=True)))
    for name, side in zip(MEANS, SQUARE_PIXELS, strict=False):
        columns, rows = (centres // side).astype(int).T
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
