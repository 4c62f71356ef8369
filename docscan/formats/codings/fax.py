"""The fax codings of bilevel pixels, as bare streams that TIFF and PDF can both hold."""

import io
from typing import NamedTuple

import numpy as np

from docscan.formats import damage
from docscan.formats.codings import _fax
from docscan.formats.tiff.tags import Tag

# The codings, as the values of PDF's parameter K.
MMR = -1  # Group 4
MH = 0  # Group 3, one-dimensional
MR = 1  # Group 3, two-dimensional


def encode_group4(ink: np.ndarray) -> bytes:
    """Encode as T.6 (MMR), with ink as the black runs."""
    return _fax.encode(np.ascontiguousarray(ink).view(np.uint8))


class Lines(NamedTuple):
    lost: int  # the number of damaged or missing lines
    is_closed: bool  # True if the stream has its end mark, so that any missing lines were never sent
    goes_on: bool  # True if the stream has ink beyond the last row


def decode_into(ink: np.ndarray, data: bytes, k: int, aligned: bool = False) -> Lines:
    """Set the black runs in `ink`, which is all False. Raise if data is missing and no line is valid."""
    reached, damaged, is_closed, goes_on = _fax.decode(data, ink.view(np.uint8), k, aligned)
    if reached == damaged and reached < len(ink):
        damage.require(0, len(ink), "lines")
    return Lines(len(ink) - reached + damaged, is_closed, goes_on)


def decode(data: bytes, width: int, height: int, k: int, aligned: bool) -> damage.Decoded:
    """Decode to True for black. Group 4 that ends properly but a few rows early gives fewer rows."""
    lost, is_closed, goes_on = decode_into(ink := np.zeros((height, width), bool), data, k, aligned)
    surplus = (damage.SURPLUS,) * goes_on
    if k >= 0:
        return damage.Decoded(ink, 1, damage.lost_fax_lines(lost, height) + surplus)
    if not is_closed:
        damage.require(height - lost, height, "lines")
    return damage.Decoded(ink[: height - lost], 1, damage.misstated_rows(height - lost, height) + surplus)


def decode_group4(data: bytes, width: int, height: int) -> np.ndarray:
    """Decode a T.6 stream to True for black. Raise if any line is lost."""
    ink = np.zeros((height, width), bool)
    damage.require(height - decode_into(ink, data, MMR).lost, height, "lines")
    return ink


def encode_group3(ink: np.ndarray, two_dimensional: bool, dpi: tuple[float, float]) -> bytes:
    """Encode as T.4: MH, or MR if `two_dimensional`. In MR, `dpi` sets how often a line is coded in 1-D."""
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
