"""Reads folders of pages with their ground truth, such as a.jpg with a_gt.png, in which ink is black."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from docscan.api import read_pages
from docscan.errors import UsageError
from docscan.formats.registry import INPUT_SUFFIXES
from docscan.imaging.binarizing.restore_input import PageLevels, page_levels

TRUTH_SUFFIX = "_gt"
VALIDATION_STEP = 8  # every eighth page is held out for validation


@dataclass(frozen=True)
class Example:
    """A grey page with its bilevel ground truth, and its measured paper and ink."""

    grey: np.ndarray
    ink: np.ndarray
    levels: PageLevels
    weight: float = 1
    """The relative probability that the page is drawn."""
    known: np.ndarray | None = None
    """False where `ink` is only a guess. None if all is known."""
    scales: tuple[float, float] = (0.6, 1.7)
    """The range by which the page may be enlarged."""

    @cached_property
    def reflectance(self) -> np.ndarray:
        """Each pixel's level, as a fraction of the paper's level there."""
        return self.grey / self.levels.paper.astype(np.float32)


def read_example(scan: Path, truth: Path, weight: float) -> Example:
    grey, ink = next(read_pages(scan)).grey, next(read_pages(truth)).grey < 128
    if grey.shape != ink.shape:
        raise UsageError(f"{truth} is not the size of {scan}; they must match pixel for pixel")
    return Example(grey, ink, page_levels(grey), weight)


def read_collection(folders: Iterable[Path]) -> tuple[list[Example], list[Example]]:
    """Return the training pages and the validation pages. Each subfolder is drawn from equally often."""
    pages = []
    for pairs in _pairs_by_folder(folders):
        for scan, truth in pairs:
            pages.append(read_example(scan, truth, 1 / len(pairs)))
    if len(pages) < 2:
        raise UsageError(
            f"training needs at least two pages, each with a truth such as a{TRUTH_SUFFIX}.png for a.png"
        )
    return [page for number, page in enumerate(pages) if number % VALIDATION_STEP != 1], pages[
        1::VALIDATION_STEP
    ]


def _pairs_by_folder(folders: Iterable[Path]) -> list[list[tuple[Path, Path]]]:
    images = {
        (path.parent, path.stem): path
        for folder in folders
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in INPUT_SUFFIXES
    }
    pairs = defaultdict(list)
    for (folder, stem), scan in images.items():
        if truth := images.get((folder, stem + TRUTH_SUFFIX)):
            pairs[folder].append((scan, truth))
    return list(pairs.values())
