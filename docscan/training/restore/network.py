"""A small U-Net. It works at half size and below, where it has enough channels to fill a processor's vectors.

Skip connections are added, not concatenated, and a pixel shuffle restores the full size.
"""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from docscan.imaging.binarizing.restore_input import CHANNELS
from docscan.training.layers import layer

WIDTHS = (16, 32, 48, 64)  # channels at 1/2, 1/4, 1/8 and 1/16 of the page's size
INPUT_SHAPE = 1, CHANNELS, 64, 64


class Network(nn.Module):
    """Maps n x 3 x rows x columns of darkness to n x 1 x rows x columns logits. Sides are multiples of 16."""

    def __init__(self) -> None:
        super().__init__()
        pairs = list(pairwise(WIDTHS))
        first = nn.Sequential(layer(CHANNELS, WIDTHS[0], 4, 2), layer(WIDTHS[0], WIDTHS[0]))
        others = [nn.Sequential(layer(fine, coarse, 2, 2), layer(coarse, coarse)) for fine, coarse in pairs]
        self.down = nn.ModuleList([first, *others])
        self.context = layer(WIDTHS[-1], WIDTHS[-1], dilation=2)
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairs)
        self.up = nn.ModuleList(layer(fine, fine) for fine, _ in pairs)
        self.head = nn.Conv2d(WIDTHS[0], 4, 3, padding=1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        skips = []
        for stage in self.down:
            skips.append(values := stage(values))
        values = values + self.context(values)
        for skip, narrow, up in reversed(list(zip(skips, self.narrow, self.up, strict=False))):
            values = up(skip + functional.interpolate(narrow(values), scale_factor=2.0))
        return functional.pixel_shuffle(self.head(values), 2)
