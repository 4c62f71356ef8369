"""Reading a folder of pages with their truth."""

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

TRUTH_MARK = "_gt"
ONE_ASIDE_IN = 8


@dataclass(frozen=True)
class Example:
    """A page with its truth."""

    grey: np.ndarray
    ink: np.ndarray
    found: PageLevels
    weight: float = 1
    """How often it is drawn, beside the others."""

    @cached_property
    def reflected(self) -> np.ndarray:
        """Each pixel's level, as a share of its paper's."""
        return self.grey / self.found.paper.astype(np.float32)


def read_collection(folders: Iterable[Path]) -> tuple[list[Example], list[Example]]:
    """The pages to train on, and those set aside. Each subfolder is drawn from equally often."""
    pages = []
    for pairs in _pairs_by_folder(folders):
        for scan, truth in pairs:
            grey, ink = next(read_pages(scan)).grey, next(read_pages(truth)).grey < 128
            if grey.shape != ink.shape:
                raise UsageError(f"{truth} is not the size of {scan}; they must match pixel for pixel")
            pages.append(Example(grey, ink, page_levels(grey), 1 / len(pairs)))
    if len(pages) < 2:
        raise UsageError(
            f"training needs at least two pages, each with a truth such as a{TRUTH_MARK}.png for a.png"
        )
    return [page for number, page in enumerate(pages) if number % ONE_ASIDE_IN != 1], pages[1::ONE_ASIDE_IN]


def _pairs_by_folder(folders: Iterable[Path]) -> list[list[tuple[Path, Path]]]:
    images = {
        (path.parent, path.stem): path
        for folder in folders
        for path in sorted(folder.rglob("*"))
        if path.suffix.lower() in INPUT_SUFFIXES
    }
    pairs = defaultdict(list)
    for (folder, stem), scan in images.items():
        if truth := images.get((folder, stem + TRUTH_MARK)):
            pairs[folder].append((scan, truth))
    return list(pairs.values())
