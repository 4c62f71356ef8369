"""The small network that sets the cut for each cell: at what level, and how much to sharpen or smooth first.

It sees each marked cell's pixels against the paper and ink there, and through two coarser grids about a
centimetre of the page on each side. docscan/training/adaptive/ has the same network in PyTorch, and fits it.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from docscan.imaging.basics.memory import aligned
from docscan.imaging.binarizing._adaptive import PATCH_PIXELS, patches
from docscan.imaging.binarizing.cells import Cells
from docscan.imaging.binarizing.sparse import Layer, Shape, Sites

WEIGHTS = Path(__file__).with_name("judge.npy")
FACTS, PAGE_FACTS = 3, 3
BLOCK_CELLS, QUARTER_CELLS = 4, 8  # the sides of the coarser grids' cells
SHAPES = {
    "look": Shape(PATCH_PIXELS**2 + FACTS + PAGE_FACTS, 16),
    "to_blocks": Shape(16, 32, BLOCK_CELLS, BLOCK_CELLS),
    "blocks": Shape(32, 32, 3),
    "to_quarters": Shape(32, 32, 2, 2),
    "quarters": Shape(32, 32, 3),
    "far": Shape(32, 32, 3, dilation=2),
    "join": Shape(32, 32),
    "context": Shape(32, 16),
    "cells": Shape(16, 16, 3),
    "head": Shape(16, 16),
}
LEVEL, GAINS, SURENESS, KEEP = 0, slice(1, 4), 4, 5  # the head's outputs; the rest only fill a vector
VOTES_PER_ODDS, MOST_ODDS = 16, 5
ADDED_LEVELS = 6  # to every depth and level, so that ratios of them are steady
BARE_DEPTHS = 2  # how far below the paper a cell with no marks is cut
CHUNK_CELLS = 3000  # whose inputs stay in the processor's cache
_LOGS = np.log(np.arange(256, dtype=np.float32) + ADDED_LEVELS)


@dataclass(frozen=True)
class Verdict:
    settings: np.ndarray
    """Four planes of cells: the level to cut at, and the gains for three ever broader bands of detail."""
    votes: np.ndarray
    """For each cell, the log odds that what the cut finds there is ink, as int8 of VOTES_PER_ODDS."""


@cache
def _layers() -> dict[str, Layer]:
    return unpacked(np.load(WEIGHTS))


def unpacked(numbers: np.ndarray) -> dict[str, Layer]:
    """The file holds each layer's weights and then its bias, in the order of SHAPES."""
    layers = {}
    for name, shape in SHAPES.items():
        count = shape.outputs * shape.inputs * shape.size**2
        weights, bias, numbers = np.split(numbers, [count, count + shape.outputs])
        layers[name] = Layer(
            shape, weights.reshape(shape.outputs, shape.inputs, shape.size, shape.size), bias
        )
    return layers


def facts(cells: Cells, paper: np.ndarray, depth: np.ndarray, solid: np.ndarray) -> list[np.ndarray | float]:
    """What the network is told beside the pixels, given some cells' bytes. Each is about 1 in size."""
    light, usual = _LOGS.take(paper), _LOGS[cells.paper_level]
    return [
        _LOGS.take(depth) - light + 1,
        2 * (light - usual),
        solid * np.float32(2),
        np.log(cells.ink_contrast) + 0.5,
        np.log(cells.grain) / 2 - 0.5,
        2 * (usual - _LOGS[200]),
    ]


def judge(levels: np.ndarray, cells: Cells, bias: float = 0) -> Verdict:
    """`bias` is added to the log odds of ink, so it moves the cut most where the network is least sure."""
    layers, marked = _layers(), cells.marked
    sites = Sites(np.pad(marked, [(0, -side % QUARTER_CELLS) for side in marked.shape]))
    places = sites.rows * np.intp(marked.shape[1]) + sites.columns
    paper, depth, solid = (plane.take(places) for plane in (cells.paper, cells.depth, cells.solid))
    span = depth + np.float32(ADDED_LEVELS)
    middle = paper - span / 2
    chunks = [np.s_[start : start + CHUNK_CELLS] for start in range(0, len(sites), CHUNK_CELLS)]

    seen = sites.empty(SHAPES["look"].outputs)
    inputs = np.empty((CHUNK_CELLS, SHAPES["look"].inputs), np.float32)
    told = facts(cells, paper, depth, solid)
    inputs[:, -PAGE_FACTS:] = told[FACTS:]
    for chunk in chunks:
        rows = inputs[: len(span[chunk])]
        patches(levels, sites.rows[chunk], sites.columns[chunk], middle[chunk], 2 / span[chunk], rows)
        for column, fact in enumerate(told[:FACTS], PATCH_PIXELS**2):
            rows[:, column] = fact[chunk]  # type: ignore[index]
        layers["look"].each(rows, seen[1:][chunk])

    context, parents = _context(layers, seen, sites)
    said, mixed = (
        np.empty((KEEP + 1, len(sites)), np.float32),
        aligned((CHUNK_CELLS, SHAPES["cells"].outputs)),
    )
    for chunk in chunks:
        rows = mixed[: len(span[chunk])]
        layers["cells"].into(
            rows, seen, sites, sites.rows[chunk], sites.columns[chunk], (context, parents[chunk])
        )
        said[:, chunk] = layers["head"].each(rows, least=-np.inf)[:, : KEEP + 1].T

    settings, votes = np.zeros((GAINS.stop, *marked.shape), np.float32), np.zeros(marked.shape, np.int8)
    settings[LEVEL] = bare_level(cells.paper, cells.depth)
    settings[LEVEL].ravel()[places] = middle + span * (said[LEVEL] + bias / sureness(said[SURENESS]))
    for plane, gains in zip(settings[GAINS], said[GAINS], strict=True):
        plane.ravel()[places] = gains
    votes.ravel()[places] = VOTES_PER_ODDS * (said[KEEP] + bias).clip(-MOST_ODDS, MOST_ODDS)
    return Verdict(settings, votes)


def bare_level(paper: np.ndarray, depth: np.ndarray) -> np.ndarray:
    return cv2.addWeighted(paper, 1, depth, -BARE_DEPTHS, -BARE_DEPTHS * ADDED_LEVELS, dtype=cv2.CV_32F)


def sureness(said: Any) -> Any:
    """The log odds of ink, for a pixel that lies a whole depth below the cut. For arrays and tensors."""
    return 2 + 6 * abs(said)


def _context(layers: dict[str, Layer], seen: np.ndarray, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
    """What the surroundings add to the cells of each block, and each site's row in that."""
    height, width = (side // BLOCK_CELLS for side in sites.mask.shape)
    blocks = Sites(cv2.resize(sites.mask * np.uint8(255), (width, height), interpolation=cv2.INTER_AREA) > 0)
    quarters = Sites(np.ones((height // 2, width // 2), bool))
    near = layers["blocks"](layers["to_blocks"](seen, sites, blocks), blocks, blocks)
    wide = layers["quarters"](layers["to_quarters"](near, blocks, quarters), quarters, quarters)
    wide += layers["far"](wide, quarters, quarters)
    near[1:] += wide[blocks.parents(quarters)]
    context = layers["context"].each(layers["join"].each(near), least=-np.inf)
    context += layers["cells"].bias
    return context, sites.parents(blocks)
