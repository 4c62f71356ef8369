"""The loop that fits a network to simulated sheets, whichever network it is."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from docscan.training.muon import Muon

Lesson = TypeVar("Lesson")
FIRST_BATCHES = 25
WARM_UP_SHARE, CHECKS = 0.03, 10
ADAM_SHARE = 0.2  # of the rate, for what Muon does not fit
OVERLAP_WEIGHT = 0.5


@dataclass(frozen=True)
class Pace:
    batch: int
    steps_per_lesson: float
    rate: float
    pool: int = 2500
    """How many of the latest lessons a batch is drawn from."""


@dataclass(frozen=True)
class Course(Generic[Lesson]):
    """What a network is to learn."""

    lessons: Iterator[Lesson]
    """Each is made from one sheet. That costs more than learning from it, so each is kept and used again."""
    loss: Callable[[list[Lesson], np.random.Generator], torch.Tensor]
    pace: Pace


def fit(network: nn.Module, course: Course[Lesson], steps: int, seed: int) -> Iterator[int]:
    """Changes the network. Ten times on the way, and last at the end, gives the number of steps made."""
    torch.set_flush_denormal(True)
    rng, pace = np.random.default_rng(seed), course.pace
    inner = [p for name, p in network.named_parameters() if p.ndim > 1 and not name.startswith("head")]
    rest = [p for p in network.parameters() if all(p is not other for other in inner)]
    optimisers = Muon(inner, pace.rate), torch.optim.Adam(rest, ADAM_SHARE * pace.rate)
    warm_up = max(1, WARM_UP_SHARE * steps)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(one, lambda step: min((step + 1) / warm_up, 1 - step / steps))
        for one in optimisers
    ]
    pool, owed = deque(islice(course.lessons, min(FIRST_BATCHES * pace.batch, steps)), pace.pool), 0.0
    for step in range(1, steps + 1):
        fresh, owed = divmod(owed + 1 / pace.steps_per_lesson, 1)
        pool.extend(islice(course.lessons, int(fresh)))
        network.zero_grad()
        course.loss([pool[at] for at in rng.integers(len(pool), size=pace.batch)], rng).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for schedule in schedules:
            schedule.optimizer.step()
            schedule.step()
        if step * CHECKS % steps < CHECKS:
            yield step


def ink_loss(odds: torch.Tensor, truth: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
    """Cross-entropy, and a soft form of the F-measure itself."""
    ink, wanted = odds.sigmoid() * weights, truth * weights
    overlap = (2 * (ink * truth).sum() + 1) / (ink.sum() + wanted.sum() + 1)
    return functional.binary_cross_entropy_with_logits(odds, truth, weights) + OVERLAP_WEIGHT * (1 - overlap)


def f_measure(ink: np.ndarray, truth: np.ndarray) -> float:
    return (
        100 * (2 * np.count_nonzero(ink & truth) + 1) / (np.count_nonzero(ink) + np.count_nonzero(truth) + 1)
    )
