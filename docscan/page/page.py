"""A page: its pixels and resolution, and what stages have learnt about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Protocol, get_args, runtime_checkable

import cv2
import numpy as np

from docscan.errors import PageError
from docscan.imaging.basics.colour import luminance
from docscan.imaging.basics.geometry import move_map
from docscan.imaging.basics.regions import region_grid
from docscan.options.limits import MAX_PIXELS
from docscan.page.words import Word, move_words

ASSUMED_DPI = 300.0
REGIONS_MAP = "regions"
"""From `classify`: TEXT, MAP or PICTURE for each part of the page."""
SCAN_MAP = "scan"
"""From `descreen`: the luminance with its screens still in it."""

Kind = Literal["bilevel", "grey", "colour", "cmyk"]
KINDS = get_args(Kind)
Finding = str | int | float | bool | None


def check_size(width: int, height: int, max_pixels: int) -> None:
    """Refuse a page before memory is spent on it."""
    if width * height > max_pixels:
        raise PageError(
            f"{width} x {height} pixels is over the limit of {max_pixels:,} a page; "
            "raise --max-pixels if that size is right"
        )


@runtime_checkable
class Drawing(Protocol):
    """A bilevel page held as outlines, and drawn only when its pixels are asked for."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def draw(self) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Page:
    """One upright page. Stages make new pages and never write to the arrays of the one they are given."""

    image: np.ndarray | Drawing
    """Bilevel: bool, True for ink. Grey: uint8, 0 for black. Colour: uint8 with R, G, B on the last axis.
    CMYK: uint8 with the amounts of the four inks on the last axis."""
    dpi: tuple[float, float] | None = None
    """Across and down, or None if the file states none."""
    findings: Mapping[str, Finding] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    """What the user should be told, such as a loss of depth."""
    maps: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Measurements for later stages. Each is uint8 and spans the whole page, at any coarseness."""
    uncleared: np.ndarray | None = None
    """The luminance from before the paper was whitened, until the pixels change again."""
    icc_profile: bytes | None = None
    tags: Mapping[str, str] = field(default_factory=dict)
    """Descriptive metadata, by TIFF tag name."""
    max_pixels: int = MAX_PIXELS
    """The size that no stage may enlarge the page beyond."""
    words: tuple[Word, ...] = ()
    """What `ocr` has read, in reading order, with boxes in pixels."""
    typeset: bool = False
    """Drawn by a program and never on paper, so that it is level."""

    @cached_property
    def pixels(self) -> np.ndarray:
        return self.image if isinstance(self.image, np.ndarray) else self.image.draw()

    @cached_property
    def grey(self) -> np.ndarray:
        """The page's luminance, whatever its kind."""
        return luminance(self.pixels)

    @property
    def width(self) -> int:
        return self.image.shape[1]

    @property
    def height(self) -> int:
        return self.image.shape[0]

    @property
    def kind(self) -> Kind:
        if not isinstance(self.image, np.ndarray) or self.image.dtype == bool:
            return "bilevel"
        if self.image.ndim == 2:
            return "grey"
        return "cmyk" if self.image.shape[2] == 4 else "colour"

    @property
    def resolution(self) -> tuple[float, float]:
        """The resolution to work with: the stated one, or else the usual one."""
        return self.dpi or (ASSUMED_DPI, ASSUMED_DPI)

    @property
    def is_cleared(self) -> bool:
        """`threshold` has turned the paper white."""
        return self.findings.get("paper") == "cleared"

    def map_at(self, name: str, shape: tuple[int, ...]) -> np.ndarray | None:
        """A map brought to `shape` rows and columns, or None if no stage has made it."""
        if (values := self.maps.get(name)) is None:
            return None
        return cv2.resize(values, shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)

    def region_cells(self, unclassified: int) -> np.ndarray:
        """The regions on the grid that rendering uses. Without `classify`, all are `unclassified`."""
        grid = region_grid((self.height, self.width), self.resolution)
        regions = self.map_at(REGIONS_MAP, grid)
        return np.full(grid, unclassified, np.uint8) if regions is None else regions

    def with_image(self, image: np.ndarray | Drawing) -> "Page":
        """The page with new pixels in the old places. A profile holds only for the same channels."""
        page = replace(self, image=image, uncleared=None)
        same_channels = page.kind == self.kind and image.shape[2:] == self.image.shape[2:]
        return page if same_channels else replace(page, icc_profile=None)

    def moved(
        self, image: np.ndarray | Drawing, matrix: np.ndarray, dpi: tuple[float, float] | None
    ) -> "Page":
        """The page after the 2x3 transform `matrix`, from old to new places, has given `image`."""
        old, new = (self.height, self.width), (image.shape[0], image.shape[1])
        maps = {name: move_map(values, matrix, old, new) for name, values in self.maps.items()}
        return replace(self.with_image(image), dpi=dpi, maps=maps, words=move_words(self.words, matrix, new))

    def with_findings(self, findings: Mapping[str, Finding]) -> "Page":
        return replace(self, findings={**self.findings, **findings})

    def with_map(self, name: str, values: np.ndarray) -> "Page":
        return replace(self, maps={**self.maps, name: values})

    def with_notice(self, notice: str) -> "Page":
        return replace(self, notices=(*self.notices, notice))
