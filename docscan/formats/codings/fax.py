"""The fax codings of bilevel pixels, as bare streams that TIFF and PDF can both hold."""

import io
from typing import NamedTuple

import numpy as np

from docscan.formats import damage
from docscan.formats.codings import _fax
from docscan.formats.tiff.tags import Tag

MMR, MH, MR = -1, 0, 1  # as PDF's parameter K tells them apart


def encode_group4(ink: np.ndarray) -> bytes:
    """T.6 (MMR), with ink coded as black runs."""
    return _fax.encode(np.ascontiguousarray(ink).view(np.uint8))


class Lines(NamedTuple):
    """What a stream gave."""

    lost: int
    is_closed: bool
    """It ends with its end mark, so what is lost was never sent."""
    goes_on: bool


def decode_into(ink: np.ndarray, data: bytes, k: int, aligned: bool = False) -> Lines:
    """Set the black runs in empty `ink`. Raises if there is not one sound line."""
    reached, unsound, is_closed, goes_on = _fax.decode(data, ink.view(np.uint8), k, aligned)
    if reached == unsound and reached < len(ink):
        damage.require(0, len(ink), "lines")
    return Lines(len(ink) - reached + unsound, is_closed, goes_on)


def decode(data: bytes, width: int, height: int, k: int, aligned: bool) -> damage.Decoded:
    """True for black runs. Group 4 that ends properly, a few rows early, gives the rows that it has."""
    lost, is_closed, goes_on = decode_into(ink := np.zeros((height, width), bool), data, k, aligned)
    surplus = (damage.SURPLUS,) * goes_on
    if k >= 0:
        return damage.Decoded(ink, 1, damage.lost_fax_lines(lost, height) + surplus)
    if not is_closed:
        damage.require(height - lost, height, "lines")
    return damage.Decoded(ink[: height - lost], 1, damage.misstated_rows(height - lost, height) + surplus)


def decode_group4(data: bytes, width: int, height: int) -> np.ndarray:
    """True where a T.6 stream has black runs."""
    ink = np.zeros((height, width), bool)
    damage.require(height - decode_into(ink, data, MMR).lost, height, "lines")
    return ink


def encode_group3(ink: np.ndarray, two_dimensional: bool, dpi: tuple[float, float]) -> bytes:
    """T.4: MH, or MR if `two_dimensional`, where the resolution sets how often a line stands alone."""
    from PIL import Image  # imagecodecs cannot set T.4's options
    from PIL.TiffImagePlugin import TiffImageFile

    height, width = ink.shape
    file = io.BytesIO()
    tags = {Tag.T4_OPTIONS.value: int(two_dimensional), Tag.ROWS_PER_STRIP.value: height}
    image = Image.frombytes("1", (width, height), np.packbits(ink, axis=1).tobytes())
    image.save(file, "TIFF", compression="group3", tiffinfo=tags, dpi=dpi)
    file.seek(0)
    stored = TiffImageFile(file).tag_v2
    return file.getvalue()[stored[Tag.STRIP_OFFSETS][0] :][: stored[Tag.STRIP_BYTES][0]]
