"""The recipe of each network, and one run of a recipe."""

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

from docscan.imaging.binarizing import restore, restore_input
from docscan.imaging.binarizing.shape_network import MODEL as SHAPE_MODEL
from docscan.imaging.binarizing.threshold_network import MODEL as THRESHOLD_MODEL
from docscan.imaging.segmentation import patches, thumbnail
from docscan.training import model_file
from docscan.training.adaptive import network as threshold_network
from docscan.training.adaptive import task as threshold_task
from docscan.training.examples import read_examples
from docscan.training.fit import Hyperparameters, Task, fit
from docscan.training.lettering import network as lettering_network
from docscan.training.lettering import task as lettering_task
from docscan.training.lettering.samples import PatchSamples
from docscan.training.material import Source, read_material
from docscan.training.restore import network as restore_network
from docscan.training.restore import task as restore_task
from docscan.training.segmentation import network as segmentation_network
from docscan.training.segmentation import task as segmentation_task
from docscan.training.segmentation.composing.close_calls import CloseCalls
from docscan.training.segmentation.composing.scans import Scans
from docscan.training.verdicts import network as shape_network
from docscan.training.verdicts import task as shape_task

Samples = Callable[[Any, Sequence[str], int], Iterator[Any]]
"""Makes an endless stream of samples from the real material, font files and a seed."""


@dataclass(frozen=True)
class Recipe:
    network: Callable[[], nn.Module]
    input_shape: tuple[int, ...]
    read: Callable[[Sequence[Source]], tuple[Any, Any]]
    """Gives the real material to train on, and that which is held out."""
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
    input_name: str = "planes"
    free_axes: tuple[int, ...] = (0,)
    """Those of the input that may have any length."""
    allows_bfloat16: bool = True
    retained: float = 0
    """The share of the phase before in the resulting weights. A short phase forgets what it seldom sees."""


SEGMENTATION = Recipe(
    segmentation_network.Network,
    segmentation_network.INPUT_SHAPE,
    read_material,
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
    read_material,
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
THRESHOLD = Recipe(
    threshold_network.Network,
    threshold_network.INPUT_SHAPE,
    read_examples,
    threshold_task.samples,
    threshold_task.loss,
    threshold_task.score,
    validation_samples=100,
    hyperparameters=Hyperparameters(
        batch=6, steps_per_sample=4, rate=0.015, pool=4000, checkpoint_steps=3000
    ),
    steps=30_000,
    shipped=THRESHOLD_MODEL,
    free_axes=(2, 3),
    allows_bfloat16=False,  # it subtracts levels that are nearly equal
)
SHAPES = Recipe(
    shape_network.Network,
    shape_network.INPUT_SHAPE,
    read_examples,
    shape_task.samples,
    shape_task.loss,
    shape_task.score,
    validation_samples=200,
    hyperparameters=Hyperparameters(batch=24, steps_per_sample=0.72, rate=0.01, pool=30_000),
    steps=24_000,
    shipped=SHAPE_MODEL,
    free_axes=(2,),
    allows_bfloat16=False,
)
SHAPES_AT_USUAL_ODDS = replace(
    SHAPES,
    samples=partial(shape_task.samples, mix=shape_task.USUAL_ODDS_MIX),
    hyperparameters=replace(SHAPES.hyperparameters, steps_per_sample=0.6, rate=0.002),
    steps=3000,
    seed=1,
    retained=0.05,
)
RESTORE = Recipe(
    restore_network.Network,
    restore_network.INPUT_SHAPE,
    read_examples,
    restore_task.samples,
    restore_task.loss,
    restore_task.score,
    validation_samples=100,
    hyperparameters=Hyperparameters(batch=8, steps_per_sample=3, rate=0.012, checkpoint_steps=2000),
    steps=40_000,
    shipped=restore.SHIPPED_MODEL,
    input_name=restore_input.INPUT_NAME,
    free_axes=(2, 3),
)
RESTORE_AMONG_GHOSTS = replace(
    RESTORE,
    samples=partial(restore_task.samples, mix=restore_task.GHOSTS_MIX),
    hyperparameters=replace(RESTORE.hyperparameters, rate=0.004, pool=4000),
    steps=16_000,
)
RESTORE_ON_REAL_PAGES = replace(
    RESTORE,
    samples=partial(restore_task.samples, mix=restore_task.REAL_MIX),
    hyperparameters=replace(RESTORE.hyperparameters, steps_per_sample=2, rate=0.002, pool=4000),
    steps=7000,
    seed=1,
)
RESTORE_WITH_RULES = replace(
    RESTORE_ON_REAL_PAGES,
    samples=partial(restore_task.samples, mix=restore_task.RULED_MIX),
    hyperparameters=replace(RESTORE_ON_REAL_PAGES.hyperparameters, steps_per_sample=1.5, rate=0.001),
    steps=3000,
    seed=2,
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


def exported(recipe: Recipe, network: nn.Module) -> bytes:
    amplified = model_file.amplified(network, recipe.gain)
    return model_file.export(amplified, recipe.input_shape, recipe.input_name, recipe.free_axes)


def train(
    recipe: Recipe,
    materials: tuple[Any, Any],
    fonts: Sequence[str],
    start: bytes | None,
    done: int = 0,
    threads: int = 1,
) -> Iterator[tuple[int, float, bytes]]:
    """At each checkpoint, yield the steps made, the score on the held-out material, and the ONNX file.

    `start` is a file to go on from, which has had `done` of this run's steps.
    """
    torch.manual_seed(recipe.seed)
    torch.set_num_threads(threads)
    cv2.setNumThreads(0)  # its threads would not survive the fork
    (material, held_out), network = materials, recipe.network()
    if start:
        network = model_file.amplified(model_file.load(network, recipe.input_shape, start), 1 / recipe.gain)
    network = network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    stream = _Stream(partial(recipe.samples, material, fonts, recipe.seed + 1 + done))
    chunks = iter(DataLoader(stream, None, num_workers=1, collate_fn=list, multiprocessing_context="fork"))
    validation = list(
        islice(recipe.samples(held_out, fonts, 0), min(recipe.validation_samples, recipe.steps))
    )
    # Where the processor has bfloat16, a step takes a third less time in it. The weights stay in 32 bits.
    has_bfloat16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    in_16_bits = torch.autocast("cpu", torch.bfloat16, has_bfloat16 and recipe.allows_bfloat16)
    loss = in_16_bits(partial(recipe.loss, network))
    task = Task((each for chunk in chunks for each in chunk), loss, recipe.hyperparameters)
    for step in fit(network, task, recipe.steps, recipe.seed, done):
        model = model_file.with_progress(exported(recipe, network), step, recipe.steps)
        yield step, recipe.score(network, validation), model
