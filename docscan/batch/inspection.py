"""Describing the pages of scans, with the workers that keep a decoder's crash to one file."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from docscan.batch.planning.inputs import Source, find_inputs
from docscan.batch.results import Result, failure
from docscan.batch.workers.machine import usable_cores
from docscan.batch.workers.pool import LocalPool, working_bytes
from docscan.errors import FileError
from docscan.formats import list_pages, read_page
from docscan.formats.base import PageRef
from docscan.imaging.alignment.gutter import gutter_confidence
from docscan.imaging.basics.regions import MAP, PICTURE
from docscan.imaging.basics.shapes import Shapes
from docscan.options.limits import TIMEOUT_SECONDS
from docscan.page.analysis import regions_of, segmentation_of, sheet_of, skew_of
from docscan.page.page import Page
from docscan.pipeline.steps import Pipeline
from docscan.stages.classify import Classify
from docscan.stages.descreen import Descreen

MEASURING = Pipeline((("descreen", Descreen()), ("classify", Classify())))

Facts = dict[str, Any]


def inspect_files(arguments: Iterable[str], max_pixels: int) -> Generator[Facts | Result, None, None]:
    """The facts of each page in order, and a failure for each file that cannot be read to its end."""
    with closing(LocalPool(usable_cores(), TIMEOUT_SECONDS)) as pool:
        for found in find_inputs(arguments, None):
            yield from _inspect(found, pool, max_pixels) if isinstance(found, Source) else [found]


def _inspect(source: Source, pool: LocalPool, max_pixels: int) -> Iterator[Facts | Result]:
    futures, number = [], None
    try:
        refs = pool.result(pool.submit(list_pages, source.path, max_pixels, source=source))
        futures = [pool.submit(_measure, ref, source=source, memory=working_bytes(ref)) for ref in refs]
        for number, future in enumerate(futures, 1):
            yield {"input": source.name, "page": number, "pages": len(refs), **pool.result(future)}
    except FileError as error:
        for future in futures:
            future.cancel()
        yield failure(source.name, str(error), error.page or number)


def _measure(ref: PageRef) -> Facts:
    page = read_page(ref)
    (measured,) = MEASURING.apply(page)
    sheet = sheet_of(measured)
    confidences = {
        "sheet": sheet.outline.confidence,
        "content": sheet.content.confidence,
        "gutter": gutter_confidence(segmentation_of(measured)),
    }
    return {
        "width": page.width,
        "height": page.height,
        "dpi": page.dpi and [round(dots, 2) for dots in page.dpi],
        "kind": page.kind,
        "compression": ref.compression,
        "findings": {**measured.findings, "skew": skew_of(page)},
        "sheet": np.concatenate(sheet.box()).tolist(),
        "content": None if sheet.content.box is None else sheet.content.box.tolist(),
        "confidence": {name: round(100 * value) for name, value in confidences.items()},
        "regions": list(_regions(measured)),
    }


def _regions(page: Page) -> Iterator[Facts]:
    """Each picture and map, with its left, top, right and bottom in pixels."""
    cells = regions_of(page)
    scale = np.tile(np.divide((page.width, page.height), cells.shape[::-1]), 2)
    for kind, value in ("picture", PICTURE), ("map", MAP):
        shapes = Shapes(cells == value)
        for box in np.hstack([shapes.corners, shapes.corners + shapes.sizes]):
            yield {"kind": kind, "box": np.rint(scale * box).astype(int).tolist()}
