from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.options.declaring import option
from docscan.options.units import PaperSize, split_values
from docscan.page.moving import GIVES, READS, fitted
from docscan.page.page import Page
from docscan.stages.base import Stage

FAX_DPI = {"fax-standard": (204.0, 98.0), "fax-fine": (204.0, 196.0), "fax-superfine": (204.0, 391.0)}
DPI_RANGE = (10, 9600)
SCALE_RANGE = (0.01, 100)

Pair = tuple[float, float]


def _pair(value: Any, limits: Pair, other_forms: str = "") -> Pair:
    low, high = limits
    try:
        numbers = [float(item) for item in split_values(value)]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) not in (1, 2) or not all(low <= number <= high for number in numbers):
        raise ValueError(f"give a number from {low} to {high}, or two as [across, down]{other_forms}")
    return numbers[0], numbers[-1]


def _resolution(value: Any) -> Pair:
    named = FAX_DPI.get(str(value).strip().lower())
    return named or _pair(value, DPI_RANGE, f", or one of {', '.join(FAX_DPI)}")


def _factors(value: Any) -> Pair:
    return _pair(value, SCALE_RANGE)


Resolution = Annotated[Pair, BeforeValidator(_resolution, json_schema_input_type=float | Pair | str)]
Factors = Annotated[Pair, BeforeValidator(_factors, json_schema_input_type=float | Pair | str)]


def _whole_size(size: np.ndarray) -> tuple[int, int]:
    return max(1, round(size[0])), max(1, round(size[1]))


class Rescale(Stage):
    """Change a page's resolution, or fit it to a sheet of paper.

    Give `dpi`, `scale` or `paper`; `paper` may have a `dpi` too. A bilevel page stays bilevel, and is
    redrawn from its outlines. Grey and colour pages are resampled.
    """

    gives: ClassVar = GIVES
    reads: ClassVar = READS
    writes: ClassVar = ("is_raster",)

    dpi: Resolution | None = option(
        None, f"The new resolution: one number, [across, down], or one of {', '.join(FAX_DPI)}", unit="dpi"
    )
    scale: Factors | None = option(
        None, "Multiply the pixels and the resolution by one number, or [across, down]"
    )
    paper: PaperSize | None = option(
        None, "Fit the page to this sheet: a name such as a4 or letter, or a size such as 8.5x11in", unit="mm"
    )
    stretch: bool = option(False, "Fill the paper both ways, instead of keeping the page's proportions")
    turn: bool = option(False, "Turn the page a quarter counter-clockwise if it lies across the paper")

    def _check_together(self) -> None:
        if not (self.dpi or self.scale or self.paper):
            raise ValueError("give dpi, scale or paper, such as `rescale: {dpi: 600}`")
        if self.scale and (self.dpi or self.paper):
            raise ValueError("scale cannot go with dpi or paper; remove one of them")
        if (self.stretch or self.turn) and not self.paper:
            raise ValueError("stretch and turn need a paper, such as `paper: a4`")

    def apply(self, page: Page) -> Page:
        size = np.array([page.width, page.height])
        inches = size / page.resolution
        dpi = np.array(self.dpi) if self.dpi else np.multiply(page.resolution, self.scale or 1)
        paper = self.paper  # the page lies across it if one is wide and the other tall
        turned = bool(self.turn and paper and (inches[0] - inches[1]) * (paper[0] - paper[1]) < 0)
        if turned:
            size, inches = size[::-1], inches[::-1]
            dpi = dpi if self.dpi else dpi[::-1]
        sheet = content = _whole_size(size * self.scale if self.scale else inches * dpi)
        if self.paper:
            sheet = _whole_size(np.divide(self.paper, MM_PER_INCH) * dpi)
            room = sheet / (inches * dpi)
            content = sheet if self.stretch else _whole_size(inches * dpi * room.min())
        new_dpi = None if self.scale and page.dpi is None else (float(dpi[0]), float(dpi[1]))
        return fitted(page, turned, content, sheet, new_dpi)
