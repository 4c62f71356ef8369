"""Writes bilevel pages to an outline store."""

import json
from typing import BinaryIO, ClassVar

import numpy as np

from docscan.errors import InputError
from docscan.formats.base import require_bilevel
from docscan.formats.codings.fax import encode_group4
from docscan.formats.metadata.tags import STAMP_PREFIX, stamp_from, with_xmp
from docscan.formats.store import layout
from docscan.formats.store.layout import NUMBER, SIGNATURE, chunk
from docscan.imaging.basics.geometry import move_map, scaling
from docscan.imaging.basics.regions import PICTURE
from docscan.imaging.outlines.paths import simplified
from docscan.imaging.outlines.tracing import Outlines
from docscan.options.settings import OutputSettings
from docscan.page.moving import pictures_of
from docscan.page.page import Page


class StoreWriter:
    suffix: ClassVar[str] = ".outlines"
    multipage: ClassVar[bool] = True

    @staticmethod
    def encode(page: Page, settings: OutputSettings) -> bytes:
        require_bilevel(page, "an outline store")
        coded = _as_raster(page)
        if isinstance(page.image, Outlines):
            coded = min(_as_outlines(page, page.image, settings.precision) or coded, coded, key=len)
        tags = with_xmp(page.tags, page.xmp)
        return coded + (chunk(layout.TAGS, json.dumps(tags).encode()) if tags else b"")

    @staticmethod
    def read_stamp(path: str) -> str | None:
        try:
            with open(path, "rb") as file:
                if file.read(len(SIGNATURE)) != SIGNATURE:
                    return None
                *_, last = layout.chunks(file, len(SIGNATURE))
                return stamp_from(layout.data_of(file, last)[NUMBER.size :])
        except (OSError, InputError):
            return None

    def __init__(self, file: BinaryIO, settings: OutputSettings) -> None:
        self._file = file
        self._pages = 0
        file.write(SIGNATURE + chunk(layout.HEAD, NUMBER.pack(layout.VERSION)))

    def add(self, encoded: bytes) -> None:
        self._file.write(encoded)
        self._pages += 1

    def finish(self, stamp: str) -> None:
        self._file.write(chunk(layout.DONE, NUMBER.pack(self._pages) + STAMP_PREFIX + stamp.encode("ascii")))


def _page_chunk(page: Page, source: tuple[int, ...], matrix: np.ndarray) -> bytes:
    sizes = page.width, page.height, source[1], source[0]
    return chunk(layout.PAGE, layout.PAGE_FIELDS.pack(*sizes, *(page.dpi or (0, 0)), *matrix.flat))


def _as_raster(page: Page) -> bytes:
    coded = _page_chunk(page, page.pixels.shape, scaling(1, 1))
    coded += chunk(layout.INK, encode_group4(page.pixels))
    if (dither := _drawn_dither(page)) is not None and dither.any():
        coded += chunk(layout.DITHER, encode_group4(dither))
    return coded


def _drawn_dither(page: Page) -> np.ndarray | None:
    """Return a mask of the dithered areas, at the size of the finished page, or None if there are none."""
    if isinstance(outlines := page.image, Outlines):
        if outlines.dither is None:
            return None
        regions = outlines.dither.view(np.uint8) * np.uint8(PICTURE)
        old = regions.shape[0], regions.shape[1]
        page = page.annotated(regions=move_map(regions, outlines.matrix, old, outlines.shape))
    return pictures_of(page)


def _as_outlines(page: Page, outlines: Outlines, precision: float) -> bytes | None:
    paths = simplified(outlines.points, outlines.starts, precision, curves=False)
    if len(paths.points) > layout.MAX_STORED_POINTS:
        return None
    moves = np.diff(paths.points, axis=0, prepend=np.zeros((1, 2), np.int32))
    numbers = layout.pack_numbers(np.concatenate([np.diff(paths.starts), moves.ravel()]))
    coded = _page_chunk(page, outlines.source.shape, outlines.matrix)
    coded += chunk(layout.LOOPS, layout.LOOP_FIELDS.pack(paths.steps, len(paths), len(moves)) + numbers)
    if outlines.dither is not None:
        coded += chunk(layout.INK, encode_group4(outlines.source & outlines.dither))
        coded += chunk(layout.DITHER, encode_group4(outlines.dither))
    return coded
