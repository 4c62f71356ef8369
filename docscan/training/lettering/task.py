"""The lettering network's loss and score. Each sample is cropped at random, and turned by random quarters."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from docscan.imaging.segmentation.patches import SIDE_PIXELS, TURNS, WRITING, network_input
from docscan.training.lettering.network import Network
from docscan.training.lettering.samples import PatchSample


def _predict(
    network: Network, batch: Sequence[PatchSample], rng: np.random.Generator
) -> tuple[torch.Tensor, ...]:
    """Return each patch's logits, its turn, if it is writing (0.5 for either), and if it has a way up."""
    turns, corners = rng.integers(4, size=len(batch)), rng.random((len(batch), 2))
    patches = []
    for sample, turn, corner in zip(batch, turns, corners, strict=True):
        top, left = (corner * (len(sample.grey) - SIDE_PIXELS)).astype(int)
        patches.append(np.rot90(sample.grey[top : top + SIDE_PIXELS, left : left + SIDE_PIXELS], turn))
    inputs = torch.from_numpy(network_input(np.array(patches))).contiguous(memory_format=torch.channels_last)
    flags = torch.tensor(
        [(0.5 if sample.is_writing is None else sample.is_writing, sample.is_upright) for sample in batch],
        dtype=torch.float32,
    )
    return network(inputs)[..., 0, 0].float(), torch.from_numpy(turns), *flags.T


def loss(network: Network, batch: Sequence[PatchSample], rng: np.random.Generator) -> torch.Tensor:
    """Cross-entropy for the turn, whose target is uniform if there is no way up, plus that for writing."""
    logits, turns, is_writing, is_upright = _predict(network, batch, rng)
    target = torch.lerp(torch.tensor(0.25), functional.one_hot(turns, 4).float(), is_upright[:, None])
    weights = (is_writing != 0.5).float()
    return functional.cross_entropy(logits[:, TURNS], target) + functional.binary_cross_entropy_with_logits(
        logits[:, WRITING], is_writing, weights
    )


def score(network: Network, samples: Sequence[PatchSample]) -> float:
    """The percentage of patches for which both answers are right."""
    with torch.no_grad():
        logits, turns, is_writing, is_upright = _predict(network, samples, np.random.default_rng(0))
    is_right = ((logits[:, TURNS].argmax(1) == turns) | (is_upright == 0)) & (
        (logits[:, WRITING] > 0) != 1 - is_writing
    )
    return 100 * float(is_right.float().mean())
