"""The `restore` network's samples, loss and score. It learns from random crops of simulated pages.

Most pages are real ones, often with added wear. The ground truth of simulated print is its strokes as they
look, as in the public sets. All pixels count alike, except those deep inside solids.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch

from docscan.imaging.basics.morphology import eroded
from docscan.imaging.binarizing.restore_input import network_input, page_levels
from docscan.training.collection import Example
from docscan.training.fit import f_measure, ink_loss
from docscan.training.restore.network import Network
from docscan.training.simulation.mix import Mix
from docscan.training.simulation.rng import SIDE_PIXELS
from docscan.training.simulation.sheets import SimulatedPages

MIX = Mix(
    plain=0.1,
    printed=0.25,
    palest=0.18,
    show_through=0.5,
    max_show_through=2,
    set_off=0.25,
    type_pixels=(15, 110),
    stained=0.25,
    is_generous=True,
    fibrous=0.2,
)
GHOSTS_MIX = replace(
    MIX,
    plain=0.15,
    printed=0.3,
    show_through=0.6,
    max_show_through=3,
    set_off=0.5,
    stained=0.35,
    palest_soft=0.4,
    faintly_backed=0.4,
    empty=0.25,
    fibrous=0.12,
)
"""For the second phase. Most crops of the first have ink, so it learns little of wear that lies alone."""
REAL_MIX = replace(
    GHOSTS_MIX,
    plain=0.05,
    printed=0.22,
    show_through=0.45,
    empty=0.35,
    foxed=0.25,
    fibrous=0.08,
    illustrated=0.08,
)
"""For the third phase, in which two pages in three are real."""
RULED_MIX = replace(REAL_MIX, columned=0.1, illustrated=0.03, printed=0.3, empty=0.15)
"""For the last phase. The real pages teach that a long, dark band is a gutter."""
CROP_PIXELS = 160
SOLID_PIXELS = 25  # broader ink looks like a surround in a crop, and is left out of the loss


def samples(pages: Sequence[Example], fonts: Sequence[str], seed: int, mix: Mix = MIX) -> Iterator[Example]:
    for sheet in SimulatedPages(pages, fonts, mix, seed):
        found = page_levels(sheet.grey)
        levels = replace(found, ink_contrast=max(found.ink_contrast, sheet.contrast))
        yield Example(sheet.grey, sheet.ink, levels, known=sheet.known & ~eroded(sheet.ink, SOLID_PIXELS))


def _tensors(batch: Sequence[Example], parts: Sequence[tuple[slice, slice]]) -> list[torch.Tensor]:
    """Return the network's input, the ground truth and the pixels that count, for a part of each page."""
    crops = [
        (network_input(page.grey, page.levels, part), page.ink[part], np.asarray(page.known)[part])
        for page, part in zip(batch, parts, strict=True)
    ]
    inputs, truth, counted = (torch.from_numpy(np.stack(each)).float() for each in zip(*crops, strict=True))
    return [inputs.contiguous(memory_format=torch.channels_last), truth, counted]


def loss(network: Network, batch: Sequence[Example], rng: np.random.Generator) -> torch.Tensor:
    corners = rng.integers(0, SIDE_PIXELS - CROP_PIXELS, (len(batch), 2))
    inputs, truth, counted = _tensors(
        batch, [np.s_[y : y + CROP_PIXELS, x : x + CROP_PIXELS] for y, x in corners]
    )
    return ink_loss(network(inputs)[:, 0].float(), truth, counted)


def score(network: Network, batch: Sequence[Example]) -> float:
    """The mean F-measure."""
    scores = []
    with torch.no_grad():
        for page in batch:
            ink = network(_tensors([page], [np.s_[:, :]])[0]).numpy()[0, 0] > 0
            scores.append(f_measure(ink & page.known, page.ink & page.known))
    return float(np.mean(scores))
