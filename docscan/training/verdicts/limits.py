"""Fits the limits of `cut: doubtful` in assessment.py, on held-out pages whose ink is known.

    python -m docscan.training.verdicts.limits DATA

A page has lost ink if a word's worth of letters is gone that the scan shows, and is spoilt if many are broken
or filled. For each, it prints the limits that best name those pages, by their F2-measure.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import click
import cv2
import numpy as np

from docscan.imaging.basics.lengths import MM_PER_INCH
from docscan.imaging.basics.morphology import dilated
from docscan.imaging.basics.regions import at_shape
from docscan.imaging.basics.shapes import Shapes
from docscan.imaging.binarizing.adaptive import drop_shapes
from docscan.imaging.binarizing.assessment import assess, within_edges
from docscan.imaging.binarizing.cells import WORKING_DPI, Cells
from docscan.training import data
from docscan.training.adaptive.task import WIDEST_GAP_PIXELS, WIDEST_STROKE_PIXELS
from docscan.training.command import FOLDER
from docscan.training.examples import read_examples
from docscan.training.simulation.impressions import middles
from docscan.training.simulation.rng import Rng
from docscan.training.simulation.sheets import SimulatedPage, SimulatedPages
from docscan.training.verdicts.task import MIX, first_cut

WORD_MM2 = 4.0  # the ink of a word
SAMPLES_OF_A_FAULT = 4  # a sample is a sixteenth of a page, and a pale paragraph spreads over about this many
LOST_PIXELS = 9  # true ink with no ink in this window is lost
LOST_FRACTION = 0.6  # of a letter
VISIBLE_CONTRAST = 0.06  # the scan shows a letter if half of it is darker than this, and than twice the noise
WRONG_FRACTION = 0.4  # of a letter's strokes and gaps: more makes it illegible
SPOILT_FRACTION = 0.2  # of the letters
MIN_LETTER_PIXELS = 12  # of its strokes' and gaps' middles
MIN_LETTERS = 20
LOGITS = (-3, -2, -1.5, -1, -0.5, 0)
AREAS_MM2 = (3, 5, 8, 12, 16, 20, 25, 32, 50, 75, 100)
PERCENTS = range(5, 85, 5)
SHOWN_LIMITS = 5
RECALL_WEIGHT = 4  # against precision: a page that is named in vain costs only a look
SOUND_PAGES = 9  # to each bad one, at least. The simulation has more faults than a real batch


class Outcome(NamedTuple):
    has_lost_ink: bool
    is_spoilt: bool
    dropped_mm2: list[float]  # for each of LOGITS
    unsure_percent: float


@click.command()
@click.argument("folder", type=FOLDER)
@click.option("--pages", type=click.IntRange(1), default=1500, show_default=True)
def main(folder: Path, pages: int) -> None:
    """FOLDER is that of `make weights`."""
    held_out = [page for page in read_examples(data.listed_sources(folder))[1] if page.known is None]
    sheets = SimulatedPages(held_out, data.listed_fonts(folder), MIX, seed=0)
    rng = Rng(0)
    for line in report([outcome(sheet, rng) for sheet in islice(sheets, pages)]):
        click.echo(line)


def outcome(sheet: SimulatedPage, rng: Rng) -> Outcome:
    _, page, ink, prediction = first_cut(sheet, rng)
    uncertainty, dpi = drop_shapes(ink, page, prediction), (WORKING_DPI, WORKING_DPI)
    found = [assess(ink, page, uncertainty, sheet.known, dpi, logit) for logit in LOGITS]
    lost = _lost_pixels(ink, sheet, page.cells)
    return Outcome(
        bool(lost * (MM_PER_INCH / WORKING_DPI) ** 2 >= WORD_MM2),
        _is_spoilt(ink, sheet.ink & sheet.known),
        [each.dropped_mm2 for each in found],
        found[0].unsure_percent or 0,
    )


def _lost_pixels(ink: np.ndarray, sheet: SimulatedPage, cells: Cells) -> int:
    """The area of the letters that are gone. A grey panel that turns white is none."""
    letters = Shapes(sheet.ink & sheet.known & ~sheet.panels)
    shows = cv2.subtract(cells.paper, cells.darkest) > np.maximum(
        VISIBLE_CONTRAST * cells.paper, 2 * cells.noise
    )
    is_visible = 2 * letters.totals(at_shape(shows & within_edges(cells.surround), ink.shape)) > letters.areas
    is_gone = letters.totals(~dilated(ink, LOST_PIXELS)) > LOST_FRACTION * letters.areas
    return int(letters.areas[is_visible & is_gone].sum())


def _is_spoilt(ink: np.ndarray, truth: np.ndarray) -> bool:
    vital = middles(truth, WIDEST_STROKE_PIXELS) | middles(~truth, WIDEST_GAP_PIXELS)
    letters = Shapes(dilated(truth, 3) & dilated(ink, LOST_PIXELS))
    sizes, wrong = letters.totals(vital), letters.totals(vital & (ink != truth))
    is_illegible = (wrong > WRONG_FRACTION * sizes)[sizes >= MIN_LETTER_PIXELS]
    return len(is_illegible) >= MIN_LETTERS and bool(is_illegible.mean() > SPOILT_FRACTION)


def report(outcomes: list[Outcome]) -> Iterator[str]:
    has_lost_ink, is_spoilt, dropped, unsure = map(np.array, zip(*outcomes, strict=True))
    yield f"Of {len(outcomes)} pages, {has_lost_ink.sum()} lost ink."
    yield from _best(
        has_lost_ink,
        {
            f"logit {logit}, {area} mm2": SAMPLES_OF_A_FAULT * areas >= area
            for logit, areas in zip(LOGITS, dropped.T, strict=True)
            for area in AREAS_MM2
        },
    )
    yield f"{is_spoilt.sum()} are spoilt."
    yield from _best(is_spoilt, {f"{percent}% unsure": unsure >= percent for percent in PERCENTS})


def _best(is_bad: np.ndarray, named: dict[str, np.ndarray]) -> Iterator[str]:
    weights = np.where(is_bad, 1, max(1, SOUND_PAGES * is_bad.sum() / max(1, (~is_bad).sum())))

    def f_measure(limit: str) -> float:
        total = weights @ named[limit] + RECALL_WEIGHT * is_bad.sum() + 1
        return float((1 + RECALL_WEIGHT) * (named[limit] & is_bad).sum() / total)

    for limit in sorted(named, key=f_measure, reverse=True)[:SHOWN_LIMITS]:
        yield f"  {limit} names {(named[limit] & is_bad).sum()}, and {(named[limit] & ~is_bad).sum()} others"


if __name__ == "__main__":
    main()
