"""A page's compressed data from its input file, which a PDF can embed without recoding."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from docscan.imaging.basics.geometry import compose


@dataclass(frozen=True, eq=False)
class Original:
    coding: Literal["jpeg", "jbig2"]
    data: bytes
    width: int
    height: int
    channels: int = 1
    is_inverted: bool = False
    shared: bytes = b""  # the JBIG2 symbols that several pages use
    profile: bytes | None = None  # the ICC profile of CMYK data, which the page itself no longer needs
    place: np.ndarray = field(default_factory=compose)  # the transform from its pixels to the page's

    def moved(self, matrix: np.ndarray) -> "Original":
        return replace(self, place=compose(self.place, matrix))
