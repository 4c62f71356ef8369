"""One page after each stage, as pictures."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np

from docscan.batch.planning.inputs import Source
from docscan.batch.planning.pages import InputPage, neighbours_of
from docscan.batch.workers.pool import LocalPool
from docscan.batch.workers.tasks import Work
from docscan.errors import UsageError
from docscan.formats import list_pages
from docscan.formats.pictures.png_writer import PngWriter
from docscan.formats.samples import from_inks
from docscan.imaging.basics import regions
from docscan.imaging.basics.mesh import Mesh
from docscan.imaging.basics.morphology import gradient
from docscan.options.limits import TIMEOUT_SECONDS
from docscan.options.settings import OutputSettings
from docscan.page.analysis import regions_of, segmentation_of, sheet_of
from docscan.page.page import Finding, Page
from docscan.pipeline.steps import Pipeline
from docscan.stages.binarize import Binarize
from docscan.stages.dewarp import Dewarp

LETTERING, SURROUND, OUTLINE = range(regions.PICTURE + 1, regions.PICTURE + 4)
PART_COLOURS = {  # R, G, B, opacity
    regions.MAP: (0, 158, 115, 110),
    regions.PICTURE: (213, 94, 0, 110),
    LETTERING: (10, 102, 216, 45),
    SURROUND: (170, 60, 200, 130),
    OUTLINE: (170, 60, 200, 255),
}
GRID_COLOURS = {1: (10, 102, 216, 255)}  # RGBA
GRID_LINES = 17  # in each direction
GRID_PIXELS = 1000  # the overlay's longer side
DROPPED_COLOURS = {1: (225, 0, 60, 200)}


class Picture(NamedTuple):
    png: int  # an index into the preview's `pngs`
    width: int
    height: int
    dpi: tuple[float, float]


class Effect(NamedTuple):
    """What a stage did to one page. A stage that splits has two effects."""

    stage: str
    seconds: float
    before: Picture
    after: Picture | None  # None if the page was dropped
    findings: Mapping[str, Finding]
    notices: tuple[str, ...]
    # Pictures to lay over the page, as indices into the preview's `pngs`.
    regions: int | None = None
    lost: int | None = None
    grid: int | None = None


@dataclass
class Preview:
    pages: int
    effects: list[Effect] = field(default_factory=list)
    pngs: list[bytes] = field(default_factory=list)

    def keep(self, png: bytes) -> int:
        """Store a PNG once, however many stages leave it unchanged, and return its index."""
        if png not in self.pngs:
            self.pngs.append(png)
        return self.pngs.index(png)


def make_preview(pipeline: Pipeline, source: Source, number: int, max_pixels: int) -> Preview:
    with closing(LocalPool(1, TIMEOUT_SECONDS)) as pool:
        refs = pool.result(pool.submit(list_pages, source.path, max_pixels, source=source))
        if number > len(refs):
            raise UsageError(f"{source.name} has no page {number}; its last is {len(refs)}")
        pages = [InputPage(source, at, ref) for at, ref in enumerate(refs, 1)]
        work = Work(refs[number - 1], neighbours_of(number - 1, pages), pipeline, {}, max_pixels)
        return pool.result(pool.submit(_follow, work, len(refs), source=source))


def _follow(work: Work, count: int) -> Preview:
    preview, pictures = Preview(count), dict[Page, Picture]()

    def picture(page: Page) -> Picture:
        if page not in pictures:
            pixels = from_inks(page.pixels) if page.kind == "cmyk" else page.pixels
            png = preview.keep(PngWriter.encode(Page(pixels), OutputSettings()))
            pictures[page] = Picture(png, page.width, page.height, page.resolution)
        return pictures[page]

    pipeline, (scan, neighbours) = work.pipeline, work.read()
    effects, pages = preview.effects, [scan]
    if "classify" not in dict(pipeline.stages):  # classify's section would show the same regions
        parts = preview.keep(_overlay(_parts(pages[0]), PART_COLOURS))
        effects.append(Effect("the scan", 0, picture(pages[0]), picture(pages[0]), {}, (), parts))
    for (_, stage), step in zip(pipeline.stages, pipeline.steps(scan, {}, neighbours), strict=True):
        kept = [page for page in pages if page not in step.dropped]
        for index, after in enumerate(step.pages):
            before = kept[index * len(kept) // len(step.pages)]
            news = dict(item for item in after.findings.items() if item not in before.findings.items())
            is_classified = before.annotations.regions is None and after.annotations.regions is not None
            overlay = preview.keep(_overlay(_parts(after), PART_COLOURS)) if is_classified else None
            is_changed = after.image is not before.image
            gone = stage.assessment(before).dropped if is_changed and isinstance(stage, Binarize) else None
            lost = None if gone is None or not gone.any() else preview.keep(_overlay(gone, DROPPED_COLOURS))
            notices = after.notices[len(before.notices) :]
            old = picture(before)
            if is_changed and isinstance(stage, Dewarp) and (view := stage.flattening(before).view):
                grid = preview.keep(_overlay(_grid(view.mesh(), before), GRID_COLOURS))
                effects.append(Effect(f"{step.name}, its grid", 0, old, old, {}, (), grid=grid))
            effects.append(Effect(step.name, step.seconds, old, picture(after), news, notices, overlay, lost))
        effects += [Effect(step.name, step.seconds, picture(page), None, {}, ()) for page in step.dropped]
        pages = step.pages
    return preview


def _parts(page: Page) -> np.ndarray:
    surround = sheet_of(page).border
    parts = regions.at_shape(regions_of(page), surround.shape)
    parts[(parts == regions.TEXT) & regions.at_shape(segmentation_of(page).text, surround.shape)] = LETTERING
    parts[surround] = SURROUND
    parts[gradient(surround, 3)] = OUTLINE
    return parts


def _grid(mesh: Mesh, page: Page) -> np.ndarray:
    """Draw the curves on the page that dewarping makes horizontal and vertical."""
    size = np.rint(np.array([page.width, page.height]) * GRID_PIXELS / max(page.width, page.height))
    x, y = np.linspace(0, mesh.shape[::-1], 4 * GRID_LINES - 3).T
    places = np.rint(mesh.sources_at(x, y) * size).astype(np.int32)
    lines = [line.copy() for line in (*places[::4], *places.swapaxes(0, 1)[::4])]
    return cv2.polylines(np.zeros(size[::-1].astype(int), np.uint8), lines, False, [1], 2)


def _overlay(values: np.ndarray, palette: Mapping[int, tuple[int, ...]]) -> bytes:
    colours = np.zeros((*values.shape, 4), np.uint8)
    for value, colour in palette.items():
        colours[values == value] = colour
    return cv2.imencode(".png", cv2.cvtColor(colours, cv2.COLOR_RGBA2BGRA))[1].tobytes()
