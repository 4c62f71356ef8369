"""The threshold network and the thresholding after it, in a form that can be trained.

The network is no larger than it must be. Distilled from it, networks with 12 to 40% fewer products
scored as well on the contests' pages, but lost letters of faded print.
"""

from functools import cache

import torch
from torch import nn
from torch.nn import functional

from docscan.imaging.binarizing._adaptive import CELL_PIXELS
from docscan.imaging.binarizing._threshold_network import (
    ADDED_LEVELS,
    CONTEXT_CELLS,
    PATCH_PIXELS,
)
from docscan.imaging.binarizing.threshold_network import GAINS, KEEP, LEVEL, SHAPES, SURENESS

PAPER, DEPTH, BARE_LEVEL, MARKED, FIRST_FACT = range(5)  # planes of cells
FIRST_PAGE_FACT = FIRST_FACT + 3
BARE_SURENESS = 8
INPUT_SHAPE = 1, SHAPES["look"].inputs, 4, 4


def _sureness(output: torch.Tensor) -> torch.Tensor:
    """The logit of ink, for a pixel that lies a whole depth below the threshold."""
    return 2 + 6 * abs(output)


def _interpolated(cells: torch.Tensor) -> torch.Tensor:
    """Bilinear, from cells to pixels. As two products it is several times quicker to learn through."""
    down, across = map(_ramps, cells.shape[2:])
    return (down.T @ (cells[:, 0] @ across))[:, None]


@cache
def _ramps(count: int) -> torch.Tensor:
    return functional.interpolate(torch.eye(count)[None], scale_factor=CELL_PIXELS, mode="linear")[0]


class Network(nn.ModuleDict):
    def __init__(self) -> None:
        super().__init__()
        for name, shape in SHAPES.items():
            self[name] = own = nn.Conv2d(shape.inputs, shape.outputs, shape.size, padding=shape.radius)
            nn.init.kaiming_normal_(own.weight, a=4 * (name == "head"))
        self.get_parameter("head.bias").data[SURENESS] = 1

    def forward(self, described: torch.Tensor) -> torch.Tensor:
        """From each cell's patch and facts to its outputs. This is the graph that its file holds."""
        return self["head"](self["cells"](self["look"](described).relu()).relu())

    def threshold(
        self, pixels: torch.Tensor, cells: torch.Tensor, context: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """Each pixel's logit of ink, and each cell's logit that what falls below the threshold is ink.

        `pixels` has the levels, and then their bands of detail from fine to broad.
        """
        plane = cells.split(1, dim=1)
        marked, span = plane[MARKED], plane[DEPTH] + ADDED_LEVELS
        middle = plane[PAPER] - span / 2
        context = functional.interpolate(context, scale_factor=CONTEXT_CELLS)
        facts = torch.cat([cells[:, FIRST_FACT:FIRST_PAGE_FACT], context, cells[:, FIRST_PAGE_FACT:]], 1)
        seen = self._look(pixels[:, :1], middle, span, facts) * marked
        output = self["head"](self["cells"](seen).relu()).split(1, dim=1)
        slope = (BARE_SURENESS * (1 - marked) + _sureness(output[SURENESS]) * marked) / span
        level = torch.lerp(plane[BARE_LEVEL], middle + span * output[LEVEL], marked)
        level, slope, *gains = map(_interpolated, (level, slope, *(gain * marked for gain in output[GAINS])))
        margin = level - pixels[:, :1]
        for gain, detail in zip(gains, pixels[:, 1:].split(1, dim=1), strict=True):
            margin = margin.addcmul(gain, detail, value=-1)
        return margin * slope, output[KEEP]

    def _look(
        self, levels: torch.Tensor, middle: torch.Tensor, span: torch.Tensor, facts: torch.Tensor
    ) -> torch.Tensor:
        look: nn.Conv2d = self["look"]  # type: ignore[assignment]
        padded = functional.pad(levels, ((PATCH_PIXELS - CELL_PIXELS) // 2,) * 4, "replicate")[:, 0]
        patches = padded.unfold(1, PATCH_PIXELS, CELL_PIXELS).unfold(2, PATCH_PIXELS, CELL_PIXELS).flatten(3)
        scaled = (middle[:, 0, ..., None] - patches) * (2 / span[:, 0, ..., None])
        # As two products, since the pixels need no gradient.
        of_pixels, of_facts = look.weight.flatten(1).T.tensor_split([PATCH_PIXELS**2])
        seen = scaled @ of_pixels + facts.permute(0, 2, 3, 1) @ of_facts + look.get_parameter("bias")
        return seen.relu().permute(0, 3, 1, 2)
