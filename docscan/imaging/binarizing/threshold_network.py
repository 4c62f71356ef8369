"""The threshold network: three layers and 3,800 weights that predict each cell's threshold, gains and vote.

The first layer sees the 8 x 8 pixels around a marked cell, normalised by the paper and ink there, and what
context.py makes of the page. The second is a 3 x 3 convolution over cells. The third gives the outputs.
docscan/training/adaptive/ has it in PyTorch, and trains it.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from docscan.imaging.basics.cores import in_bands
from docscan.imaging.binarizing import _threshold_network as kernel
from docscan.imaging.binarizing.cells import CELL_PIXELS, Cells
from docscan.imaging.binarizing.context import context_of, page_facts
from docscan.imaging.networks._convolution import Filters
from docscan.imaging.networks.layer import Layer, Shape, fixed
from docscan.imaging.networks.onnx import read_graph

MODEL = Path(__file__).with_name("threshold_network.onnx")
FACTS = 6 + kernel.CONTEXT_CHANNELS  # beside the pixels: three of the cell, three of the page, its context
SHAPES = {"look": Shape(kernel.PATCH_PIXELS**2 + FACTS, 16), "cells": Shape(16, 16, 3), "head": Shape(16, 16)}
# The head's outputs; the rest are not used.
LEVEL = 0  # the threshold
GAINS = slice(1, 4)
SURENESS = 4  # how steeply a pixel's logit rises below the threshold
KEEP = 5  # the vote


class Prediction(NamedTuple):
    settings: np.ndarray  # four for each cell: the threshold, and gains for three ever broader detail bands
    votes: np.ndarray  # int8 for each cell: VOTES_PER_LOGIT times the logit that what is thresholded is ink
    context: np.ndarray


@cache
def _filters() -> list[Filters]:
    filters, stored = [], read_graph(MODEL.read_bytes()).weights
    for name, shape in SHAPES.items():
        weights, bias = (stored[f"{name}.{part}"].copy() for part in ("weight", "bias"))
        if name == "head":
            weights[LEVEL] *= kernel.FINER_LEVEL
            bias[LEVEL] *= kernel.FINER_LEVEL
            weights[KEEP + 1 :] = 0
        filters.append(Layer(shape, weights, bias, rectifies=name != "head").filters)
    return filters


def predict(levels: np.ndarray, cells: Cells, bias: float = 0) -> Prediction:
    """`bias` is added to the logit of ink, so it moves the threshold most where the network is least sure."""
    (rows, columns), facts = cells.marked.shape, fixed(page_facts(cells))
    context = context_of(cells)
    settings, votes = np.empty((rows, columns, GAINS.stop), np.int16), np.zeros((rows, columns), np.int8)

    def fill(band: slice) -> None:
        network = kernel.ThresholdNetwork(levels, cells, facts, context, _filters(), bias, settings, votes)
        network.run(band.start, band.stop)

    in_bands(fill, rows, columns * CELL_PIXELS**2)
    return Prediction(settings, votes, context)
