"""The real pages and photographs that examples for the survey are cut from."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.reduction import reduce_to
from docscan.imaging.measure.background import background_of
from docscan.training.collection import ONE_ASIDE_IN, TRUTH_MARK

LONGEST_PIXELS = 1400
STROKE_PIXELS = 15


@dataclass(frozen=True)
class Written:
    """An upright page of writing."""

    pixels: np.ndarray
    writing: np.ndarray
    """255 in its lines' boxes, or on its ink."""
    words: Sequence[str] = ()

    @cached_property
    def grey(self) -> np.ndarray:
        return luminance(self.pixels)

    @cached_property
    def paper(self) -> np.ndarray:
        return cv2.blur(background_of(cv2.blur(self.pixels, (3, 3)), STROKE_PIXELS), (9, 9))

    @cached_property
    def ink(self) -> np.ndarray:
        """The share of the paper's light that is left, from 0 to 255."""
        return cv2.divide(self.pixels, self.paper, scale=255)

    @cached_property
    def places(self) -> np.ndarray:
        """Rows of (x, y) on the writing."""
        return 3 * np.argwhere(self.writing[::3, ::3])[:, ::-1]


@dataclass(frozen=True)
class Material:
    sheets: Sequence[Written]
    """Whole scans. NAME.json lists the `box` and `text` of each line."""
    parts: Sequence[Written]
    """Pages with their true ink beside them, as for `docscan train`."""
    photographs: Sequence[np.ndarray]
    """All the other images."""

    @property
    def words(self) -> list[str]:
        return [word for sheet in self.sheets for word in sheet.words]


def read_material(folders: Sequence[Path]) -> tuple[Material, Material]:
    """What to train on, and what is set aside to check by."""
    sheets, parts, photographs = [], [], []
    for path in sorted(path for folder in folders for path in folder.rglob("*")):
        if path.suffix.lower() not in (".jpg", ".png") or path.stem.endswith(TRUTH_MARK):
            continue
        pixels, truth = _read(path, "RGB"), path.with_name(f"{path.stem}{TRUTH_MARK}.png")
        if path.with_suffix(".json").exists():
            lines, boxes = json.loads(path.with_suffix(".json").read_text()), np.zeros_like(pixels[..., 0])
            for line in lines:
                cv2.rectangle(boxes, line["box"][:2], line["box"][2:], 255, -1)
            words = [word for line in lines for word in line["text"].split() if max(word) <= "\xff"]
            sheets.append(Written(pixels, boxes, words))
        elif truth.exists():
            parts.append(Written(pixels, (_read(truth, "L") < 160) * np.uint8(255)))
        else:
            photographs.append(pixels)
    kept = ([each for at, each in enumerate(kind) if at % ONE_ASIDE_IN != 1] for kind in (sheets, parts))
    aside = sheets[1::ONE_ASIDE_IN], parts[1::ONE_ASIDE_IN]
    return Material(next(kept), next(kept), photographs), Material(*aside, photographs)


def _read(path: Path, mode: str) -> np.ndarray:
    with Image.open(path) as image:
        scale = min(1, LONGEST_PIXELS / max(image.size))
        return reduce_to(
            np.asarray(image.convert(mode)), (round(image.width * scale), round(image.height * scale))
        )
