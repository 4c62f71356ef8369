"""The shape network of imaging/binarizing/shape_network.py, for the shapes of several pages at once."""

from collections.abc import Callable

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from docscan.imaging.binarizing.shape_network import (
    CROWD_WEIGHT,
    EMPTY_WEIGHT,
    FIGURES,
    SQUARE_PIXELS,
    Described,
)
from docscan.training.simulation.rng import SIDE_PIXELS

WIDTH = 48
MEANS = (*SQUARE_PIXELS, "print")
CODE = 15  # channels, beside the one for the weights
INPUT_SHAPE = 1, FIGURES, 2, 1  # the shapes lie along the third axis


class Network(nn.ModuleDict):
    def __init__(self) -> None:
        super().__init__()
        sizes = {"look": (FIGURES, WIDTH), "code": (WIDTH, CODE), "own": (WIDTH, WIDTH)}
        sizes |= {**dict.fromkeys(MEANS, (CODE + 1, WIDTH)), "judge": (WIDTH, WIDTH), "head": (WIDTH, 2)}
        for name, (inputs, outputs) in sizes.items():
            self[name] = own = nn.Conv2d(inputs, outputs, 1)
            nn.init.kaiming_normal_(own.weight, a=2 * (name in (*MEANS, "head")))

    def forward(self, figures: torch.Tensor) -> torch.Tensor:
        """The graph that its file holds: that for a great crowd of shapes, which all lie together."""

        def means(codes: torch.Tensor, _name: str) -> torch.Tensor:
            return torch.cat([codes.mean(2, keepdim=True), torch.ones(1, 1, 1, 1)], 1)

        return _judged(figures, lambda name, values: self[name](values), means)

    def logits(self, described: Described, samples: np.ndarray) -> torch.Tensor:
        """`samples` says which one each of the described shapes is from."""
        figures, centres, weights, print_weights, pages = map(torch.from_numpy, (*described, samples))

        def layer(name: str, values: torch.Tensor) -> torch.Tensor:
            weight, bias = self[name].parameters()
            return functional.linear(values, weight.flatten(1), bias)

        def means(codes: torch.Tensor, name: str) -> torch.Tensor:
            side = SQUARE_PIXELS.get(name, SIDE_PIXELS)
            count, (columns, rows) = SIDE_PIXELS // side, (centres // side).long().T
            squares = (pages * count + rows) * count + columns
            own = print_weights if name == "print" else weights
            values = functional.pad(codes, (0, 1), value=1) * own[:, None]
            sums = torch.zeros((int(pages.max()) + 1) * count**2, CODE + 1).index_add(0, squares, values)
            grids = functional.pad(sums.view(-1, count, count, CODE + 1), (0, 0, 1, 1, 1, 1))
            grids = functional.avg_pool2d(grids.permute(0, 3, 1, 2), 3, 1, divisor_override=1)
            sums = grids.permute(0, 2, 3, 1).reshape(-1, CODE + 1).index_select(0, squares)
            total = sums[:, -1:] + EMPTY_WEIGHT
            return torch.cat([sums[:, :-1] / total, total / (total + CROWD_WEIGHT)], 1)

        return _judged(figures, layer, means)


def _judged(
    figures: torch.Tensor,
    layer: Callable[[str, torch.Tensor], torch.Tensor],
    means: Callable[[torch.Tensor, str], torch.Tensor],
) -> torch.Tensor:
    seen = layer("look", figures).relu()
    codes, total = layer("code", seen).relu(), layer("own", seen)
    for name in MEANS:
        total = total + layer(name, means(codes, name))
    return layer("head", layer("judge", total.relu()).relu())
