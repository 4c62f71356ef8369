"""A small U-Net. It works at half size and below, where enough channels fill a processor's vectors."""

from itertools import pairwise

import torch
from torch import nn
from torch.nn import functional

from docscan.imaging.binarizing.restore_input import CHANNELS

WIDTHS = (16, 32, 48, 64)
"""Channels at 1/2, 1/4, 1/8 and 1/16 of the page's size."""


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1) -> nn.Module:
    padding = dilation * (size - stride) // 2
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation)
    nn.init.kaiming_normal_(convolution.weight)
    return nn.Sequential(convolution, nn.ReLU(inplace=True))


class Network(nn.Module):
    """From the three darknesses to the log odds of ink. Height and width are multiples of 16."""

    def __init__(self) -> None:
        super().__init__()
        pairs = list(pairwise(WIDTHS))
        self.down = nn.ModuleList(
            [nn.Sequential(_layer(CHANNELS, WIDTHS[0], 4, 2), _layer(WIDTHS[0], WIDTHS[0]))]
            + [nn.Sequential(_layer(fine, coarse, 2, 2), _layer(coarse, coarse)) for fine, coarse in pairs]
        )
        self.context = _layer(WIDTHS[-1], WIDTHS[-1], dilation=2)
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairs)
        self.up = nn.ModuleList(_layer(fine, fine) for fine, _ in pairs)
        self.head = nn.Conv2d(WIDTHS[0], 4, 3, padding=1)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        skips = []
        for stage in self.down:
            skips.append(values := stage(values))
        values = values + self.context(values)
        for skip, narrow, up in reversed(list(zip(skips, self.narrow, self.up, strict=False))):
            values = up(skip + functional.interpolate(narrow(values), scale_factor=2.0))
        return functional.pixel_shuffle(self.head(values), 2)
