"""The segmentation network: a U-Net, whose bottleneck adds globally pooled features to every position.

Edges, bands and gutters run right across a page, so the encoder also adds each row's and each column's mean
features to all of it, which is known as strip pooling. A mean would drown the one word that tells a printed
band from the lid, so one level adds their maxima too.

The decoder stops one level short of the cells, and its head gives four cells at each position. That saves a
quarter of the time.
"""

from collections.abc import Callable
from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from docscan.imaging.segmentation.thumbnail import GUTTER, HEIGHT, OUTPUTS, PLANES, WIDTH
from docscan.training.layers import layer

STEM = 16  # channels for the cells, which are 4 pixels of the thumbnail
WIDTHS = (24, 48, 64, 72)
"""Channels for positions of 8, 16, 32 and 64 pixels of the thumbnail."""
LAST = 32  # channels before the head
INPUT_SHAPE = 1, PLANES, HEIGHT // 2, WIDTH // 2


class StripPooling(nn.Module):
    def __init__(self, width: int, statistic: Callable[..., torch.Tensor]) -> None:
        super().__init__()
        self.statistic = statistic
        self.rows, self.columns = nn.Conv2d(width, width, 1), nn.Conv2d(width, width, 1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        rows, columns = (self.statistic(values, axis, keepdim=True) for axis in (3, 2))
        return values + self.rows(rows) + self.columns(columns)


class Network(nn.Module):
    """From a thumbnail's planes to the logit of each `Part`, and of a gutter, as `in_cells` takes them."""

    def __init__(self) -> None:
        super().__init__()
        deepest = WIDTHS[-1]
        self.stem = layer(PLANES, STEM, 3, 2)
        self.down = nn.ModuleList(
            nn.Sequential(
                layer(fine, coarse, 3, 2),
                nn.Identity() if fine == STEM else StripPooling(coarse, torch.mean),
                layer(coarse, coarse),
                StripPooling(coarse, torch.amax) if coarse == WIDTHS[1] else nn.Identity(),
            )
            for fine, coarse in pairwise((STEM, *WIDTHS))
        )
        self.context = layer(deepest, deepest, dilation=2)
        self.page = nn.Conv2d(deepest, deepest, 1)  # linear, since ReLUs on so steady an input all die
        self.join = layer(deepest, deepest)
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(WIDTHS))
        self.up = nn.ModuleList([layer(WIDTHS[0], LAST), *(layer(width, width) for width in WIDTHS[1:-1])])
        self.head = nn.Conv2d(LAST, 4 * OUTPUTS, 1)
        assert self.head.bias is not None
        nn.init.constant_(self.head.bias[4 * GUTTER :], -5)  # few cells are on a gutter

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        values, skips = self.stem(values), []
        for stage in self.down:
            skips.append(values := stage(values))
        values = values + self.context(values)
        values = values + self.join(values + self.page(functional.adaptive_avg_pool2d(values, 1)))
        for level in reversed(range(len(self.up))):
            values = skips[level] + functional.interpolate(self.narrow[level](values), scale_factor=2.0)
            values = values + self.up[level](values) if level else self.up[level](values)
        return self.head(values)
