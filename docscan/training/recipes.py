"""The recipes of the segmentation network and the lettering network, and one run of a recipe."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch
from torch import nn
from torch.utils.data import DataLoader, IterableDataset

from docscan.imaging.segmentation import patches, thumbnail
from docscan.training import model_file
from docscan.training.fit import Hyperparameters, Task, fit
from docscan.training.lettering import network as lettering_network
from docscan.training.lettering import task as lettering_task
from docscan.training.lettering.samples import PatchSamples
from docscan.training.material import Material
from docscan.training.segmentation import network as segmentation_network
from docscan.training.segmentation import task as segmentation_task
from docscan.training.segmentation.composing.close_calls import CloseCalls
from docscan.training.segmentation.composing.scans import Scans

Samples = Callable[[Material, Sequence[str], int], Iterator[Any]]
"""Makes an endless stream of samples from the real material, font files and a seed."""


@dataclass(frozen=True)
class Recipe:
    network: Callable[[], nn.Module]
    input_shape: tuple[int, ...]
    samples: Samples
    loss: Callable[[Any, Any, np.random.Generator], torch.Tensor]
    score: Callable[[Any, Any], float]
    """Gives the network's accuracy on a list of samples, in percent."""
    validation_samples: int
    hyperparameters: Hyperparameters
    steps: int
    shipped: Path
    """The ONNX file that docscan ships."""
    seed: int = 0
    gain: float = 1
    """Of the hidden activations in the file, so that they use more of the range of 16-bit fixed point."""


SEGMENTATION = Recipe(
    segmentation_network.Network,
    segmentation_network.INPUT_SHAPE,
    lambda material, fonts, seed: map(segmentation_task.sample, Scans(material, fonts, seed)),
    segmentation_task.loss,
    segmentation_task.score,
    validation_samples=200,
    hyperparameters=Hyperparameters(
        batch=6, steps_per_sample=1.5, rate=0.004, pool=15_000, checkpoint_steps=2000
    ),
    steps=60_000,
    shipped=thumbnail.MODEL,
    gain=3,
)
CLOSE_CALLS = replace(
    SEGMENTATION,
    samples=lambda material, fonts, seed: map(segmentation_task.sample, CloseCalls(material, fonts, seed)),
    hyperparameters=replace(SEGMENTATION.hyperparameters, rate=0.0007, steps_per_sample=1),
    steps=6000,
)
"""The segmentation's second phase, which goes on from the first."""
LETTERING = Recipe(
    lettering_network.Network,
    lettering_network.INPUT_SHAPE,
    lambda material, fonts, seed: iter(PatchSamples(material, fonts, seed)),
    lettering_task.loss,
    lettering_task.score,
    validation_samples=1500,
    hyperparameters=Hyperparameters(
        batch=64, steps_per_sample=0.12, rate=0.012, pool=40_000, checkpoint_steps=3000
    ),
    steps=50_000,
    shipped=patches.MODEL,
)


class _Stream(IterableDataset[list[Any]]):
    """Samples for a worker process to make, so that a second core helps. They are the same without one."""

    CHUNK = 16

    def __init__(self, samples: Callable[[], Iterator[Any]]) -> None:
        self._samples = samples

    def __iter__(self) -> Iterator[list[Any]]:
        samples = self._samples()
        while True:
            yield list(islice(samples, self.CHUNK))


def train(
    recipe: Recipe, materials: tuple[Material, Material], fonts: Sequence[str], start: bytes | None
) -> Iterator[tuple[int, float, bytes]]:
    """At each checkpoint, yield the steps made, the score on the held-out material, and the ONNX file.

    `start` is a file to go on from. A checkpoint of as long a run gets only its remaining steps.
    """
    torch.manual_seed(recipe.seed)
    torch.set_num_threads(1)
    cv2.setNumThreads(0)  # its threads would not survive the fork
    (material, held_out), network = materials, recipe.network()
    done = model_file.steps_done(start, recipe.steps) % recipe.steps if start else 0
    if start:
        network = model_file.amplified(model_file.load(network, recipe.input_shape, start), 1 / recipe.gain)
    network = network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    stream = _Stream(partial(recipe.samples, material, fonts, recipe.seed + 1 + done))
    chunks = iter(DataLoader(stream, None, num_workers=1, collate_fn=list, multiprocessing_context="fork"))
    validation = list(
        islice(recipe.samples(held_out, fonts, 0), min(recipe.validation_samples, recipe.steps))
    )
    # Where the processor has bfloat16, a step takes a third less time in it. The weights stay in 32 bits.
    in_16_bits = torch.autocast("cpu", torch.bfloat16, bool(torch.cpu.get_capabilities().get("avx512_bf16")))
    loss = in_16_bits(partial(recipe.loss, network))
    task = Task((each for chunk in chunks for each in chunk), loss, recipe.hyperparameters)
    for step in fit(network, task, recipe.steps, recipe.seed, done):
        model = model_file.export(
            model_file.amplified(network, recipe.gain), recipe.input_shape, "planes", free=(0,)
        )
        yield step, recipe.score(network, validation), model_file.with_progress(model, step, recipe.steps)
