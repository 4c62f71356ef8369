"""Reads an outline store."""

import json
from itertools import takewhile
from typing import BinaryIO

import numpy as np

from docscan.errors import InputError
from docscan.formats import samples
from docscan.formats.base import PageRef
from docscan.formats.codings.fax import decode_group4
from docscan.formats.metadata.gathering import Metadata
from docscan.formats.metadata.tags import TEXT_TAGS, XMP_TAG, descriptive_tags
from docscan.formats.store import layout
from docscan.formats.store.layout import NUMBER, SIGNATURE, Chunk, damaged
from docscan.imaging.basics.regions import PICTURE
from docscan.imaging.outlines.tracing import Outlines
from docscan.page.page import Page

_PAGE_PARTS = (layout.LOOPS, layout.INK, layout.DITHER, layout.TAGS)


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    with open(path, "rb") as file:
        if not SIGNATURE.startswith(file.read(len(SIGNATURE))):
            raise damaged("its first bytes were changed, as by copying it as text")
        chunks = layout.chunks(file, len(SIGNATURE))
        _check_version(file, next(chunks))
        codings: dict[int, str] = {}
        sizes: dict[int, tuple[int, int]] = {}
        for chunk in chunks:
            if chunk.name == layout.PAGE:
                offset = chunk.offset
                width, height, across, down, *_ = layout.PAGE_FIELDS.unpack(layout.data_of(file, chunk))
                for size in (width, height), (across, down):
                    samples.check_page_size(*size, max_pixels, len(sizes) + 1)
                sizes[offset], codings[offset] = (width, height), "mmr"
            elif chunk.name == layout.DONE:
                if not layout.data_of(file, chunk).startswith(NUMBER.pack(len(sizes))):
                    raise damaged("it does not have the pages that it states")
            elif chunk.name not in _PAGE_PARTS or not sizes:
                raise damaged(f"the chunk at byte {chunk.offset:,} does not belong there")
            elif chunk.name == layout.LOOPS:
                codings[offset] = "outlines"
    return [PageRef(path, __name__, at, *size, 1, codings[at]) for at, size in sizes.items()]


def read_page(ref: PageRef) -> Page:
    with open(ref.path, "rb") as file:
        chunks = layout.chunks(file, ref.location)
        fields = layout.PAGE_FIELDS.unpack(layout.data_of(file, next(chunks)))
        following = takewhile(lambda chunk: chunk.name in _PAGE_PARTS, chunks)
        parts = {chunk.name: layout.data_of(file, chunk) for chunk in following}
    size, source_size, dpi, matrix = fields[:2], fields[2:4], fields[4:6], np.reshape(fields[6:], (2, 3))
    if not np.isfinite(matrix).all() or np.linalg.det(matrix[:, :2]) == 0:
        raise damaged("a page has no proper transform")
    ink = decode_group4(parts[layout.INK], *source_size) if layout.INK in parts else None
    dither = decode_group4(parts[layout.DITHER], *source_size) if layout.DITHER in parts else None
    stated = json.loads(parts.get(layout.TAGS, b"{}"))
    metadata = Metadata(descriptive_tags({name: text for name, text in stated.items() if name in TEXT_TAGS}))
    metadata.add_packet(stated.get(XMP_TAG))
    pixels = np.zeros(source_size[::-1], bool) if ink is None else ink
    page = samples.make_page(pixels, bits=1, dpi=dpi, metadata=metadata)
    if layout.LOOPS in parts:
        points, starts = _loops(parts[layout.LOOPS])
        corners, shape = np.ones(len(points), bool), (size[1], size[0])
        return page.with_image(Outlines(points, starts, corners, page.pixels, matrix, shape, dither))
    if ink is None or size != source_size:
        raise damaged("a page has neither outlines nor pixels of its size")
    return page if dither is None else page.annotated(regions=dither.view(np.uint8) * np.uint8(PICTURE))


def _check_version(file: BinaryIO, first: Chunk) -> None:
    version = NUMBER.unpack_from(layout.data_of(file, first))[0] if first.name == layout.HEAD else 0
    if not version:
        raise damaged("it states no version")
    if version > layout.VERSION:
        versions = f"is of version {version}, and this docscan reads up to {layout.VERSION}"
        raise InputError(f"this outline store {versions}; upgrade docscan")


def _loops(data: bytes) -> tuple[np.ndarray, np.ndarray]:
    steps, loops, points = layout.LOOP_FIELDS.unpack_from(data)
    if not steps or not loops <= points <= layout.MAX_STORED_POINTS:
        raise damaged(f"a page states {points:,} points in {loops:,} loops, at {steps} steps a pixel")
    numbers = layout.unpack_numbers(data[layout.LOOP_FIELDS.size :], loops + 2 * points)
    lengths, moves = numbers[:loops].astype(np.int64), numbers[loops:].reshape(-1, 2)
    if (lengths < 1).any() or lengths.sum() != points:
        raise damaged("a page's loops do not add up to its points")
    return (moves.cumsum(axis=0) / steps).astype(np.float32), np.insert(lengths.cumsum(), 0, 0)
