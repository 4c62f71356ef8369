"""Reads the real pages and photographs from which the segmentation and lettering samples are made."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.reduction import reduce_to
from docscan.imaging.measure.background import background_of
from docscan.training.collection import TRUTH_SUFFIX, VALIDATION_STEP

LONGEST_PIXELS = 1400  # larger images are reduced to this length
STROKE_PIXELS = 15  # the window of the closing that removes strokes
Sides = Sequence[np.ndarray | None]
"""For a sheet's left, top, right and bottom: its edge's distances from the frame, as fractions of the image,
at even steps along the side. None if the edge is not known."""
UNKNOWN_SIDES: Sides = (None,) * 4


@dataclass(frozen=True)
class WrittenPage:
    """An upright RGB page of writing, with its transcribed words if they are known."""

    pixels: np.ndarray
    writing: np.ndarray
    """A uint8 mask: 255 in the boxes of its lines, or on its ink."""
    figures: np.ndarray
    """A uint8 mask: 255 in the boxes of its pictures, ornaments, rules and stamps."""
    words: Sequence[str] = ()
    sides: Sides = UNKNOWN_SIDES
    book: str = ""

    @cached_property
    def grey(self) -> np.ndarray:
        return luminance(self.pixels)

    @cached_property
    def paper(self) -> np.ndarray:
        """The RGB page with its strokes removed."""
        return cv2.blur(background_of(cv2.blur(self.pixels, (3, 3)), STROKE_PIXELS), (9, 9))

    @cached_property
    def ink(self) -> np.ndarray:
        """The RGB page divided by its paper, so that bare paper is 255."""
        return cv2.divide(self.pixels, self.paper, scale=255)

    @cached_property
    def places(self) -> np.ndarray:
        """Rows of (x, y) on the writing."""
        return 3 * np.argwhere(self.writing[::3, ::3])[:, ::-1]


@dataclass(frozen=True)
class Source:
    """An image file, and what is known of it beyond the truth that lies beside it."""

    path: Path
    is_held_out: bool
    book: str
    sides: Sides = UNKNOWN_SIDES


@dataclass(frozen=True)
class Material:
    sheets: list[WrittenPage]
    """Whole scans. NAME.json lists the `box` and `text` of each line, and NAME.zones.json any regions."""
    parts: list[WrittenPage]
    """Pages with their ground truth beside them, as for `docscan train`."""
    photographs: list[np.ndarray]
    """All the other images."""

    @property
    def words(self) -> list[str]:
        return [word for sheet in self.sheets for word in sheet.words]


def is_image(path: Path) -> bool:
    return path.suffix.lower() in (".jpg", ".png") and not path.stem.endswith(TRUTH_SUFFIX)


def sources_in(folders: Iterable[Path]) -> list[Source]:
    """Return all the images in these folders, each as a book of its own."""
    paths = sorted(path for folder in folders for path in folder.rglob("*") if is_image(path))
    return [Source(path, at % VALIDATION_STEP == 1, str(path)) for at, path in enumerate(paths)]


def read_material(sources: Iterable[Source]) -> tuple[Material, Material]:
    """Return the training material and the validation material. Both have all the photographs."""
    photographs: list[np.ndarray] = []
    both = Material([], [], photographs), Material([], [], photographs)
    for source in sources:
        path, material = source.path, both[source.is_held_out]
        pixels, truth = _read(path, "RGB"), path.with_name(f"{path.stem}{TRUTH_SUFFIX}.png")
        if path.with_suffix(".json").exists():
            if (sheet := _sheet(source, pixels)).writing.any():
                material.sheets.append(sheet)
        elif truth.exists():
            ink = (_read(truth, "L") < 160) * np.uint8(255)
            material.parts.append(WrittenPage(pixels, ink, np.zeros_like(ink)))
        else:
            photographs.append(pixels)
    return both


def _sheet(source: Source, pixels: np.ndarray) -> WrittenPage:
    lines, zones = (
        _regions(source.path.with_suffix(".json")),
        _regions(source.path.with_suffix(".zones.json")),
    )

    def painted(regions: Iterable[dict[str, Any]]) -> np.ndarray:
        mask = np.zeros_like(pixels[..., 0])
        for region in regions:
            cv2.rectangle(mask, region["box"][:2], region["box"][2:], 255, -1)
        return mask

    writing = painted(lines or [zone for zone in zones if zone["kind"] == "text"])
    figures = painted(zone for zone in zones if zone["kind"] in ("picture", "rule", "mark"))
    words = [word for line in lines for word in line["text"].split() if max(word) <= "\xff"]
    return WrittenPage(pixels, writing, figures, words, source.sides, source.book)


def _regions(path: Path) -> list[dict[str, Any]]:
    return list(json.loads(path.read_text(encoding="utf-8"))) if path.exists() else []


def _read(path: Path, mode: str) -> np.ndarray:
    with Image.open(path) as image:
        scale = min(1, LONGEST_PIXELS / max(image.size))
        return reduce_to(
            np.asarray(image.convert(mode)), (round(image.width * scale), round(image.height * scale))
        )
