from collections.abc import Sequence

import numpy as np

from docscan.imaging.binarizing.cells import Cells
from docscan.imaging.networks._convolution import Filters

FINER_LEVEL: int
PATCH_PIXELS: int
CONTEXT_CHANNELS: int
CONTEXT_CELLS: int
VOTES_PER_LOGIT: int
MOST_LOGITS: int
ADDED_LEVELS: int
BARE_DEPTHS: int

class ThresholdNetwork:
    def __init__(
        self,
        levels: np.ndarray,
        cells: Cells,
        page_facts: np.ndarray,
        context: np.ndarray,
        filters: Sequence[Filters],
        bias: float,
        settings: np.ndarray,
        votes: np.ndarray,
    ) -> None: ...
    def run(self, top: int, bottom: int) -> None: ...
