"""The fax codings of bilevel pixels, as bare streams that TIFF and PDF can both hold."""

import io

import numpy as np

from docscan.formats import damage
from docscan.formats.codings import _fax
from docscan.formats.tiff.directory import Tag, TiffFile

MMR, MH, MR = -1, 0, 1  # as PDF's parameter K tells them apart


def encode_group4(ink: np.ndarray) -> bytes:
    """T.6 (MMR), with ink coded as black runs."""
    levels = np.ascontiguousarray(ink).view(np.uint8)
    return _fax.encode(levels if levels.max() <= 1 else np.minimum(levels, 1))  # Pillow's True is 255


def decode_into(ink: np.ndarray, data: bytes, k: int, aligned: bool = False) -> int:
    """Set the black runs in empty `ink`, and return how many lines are lost. Only Group 3 may lose any."""
    reached, unsound, _ = _fax.decode(data, ink.view(np.uint8), k, aligned)
    if k < 0 or (reached == unsound and reached < len(ink)):
        damage.require(reached - unsound, len(ink), "lines")
    return len(ink) - reached + unsound


def decode(data: bytes, width: int, height: int, k: int, aligned: bool) -> damage.Decoded:
    """True for black runs. Group 4 that ends properly, a few rows early, gives the rows that it has."""
    ink = np.zeros((height, width), bool)
    if k >= 0:
        return damage.Decoded(ink, 1, damage.lost_fax_lines(decode_into(ink, data, k, aligned), height))
    reached, unsound, is_closed = _fax.decode(data, ink.view(np.uint8), k, aligned)
    if not is_closed:
        damage.require(reached - unsound, height, "lines")
    return damage.Decoded(ink[:reached], 1, damage.misstated_rows(reached, height))


def decode_group4(data: bytes, width: int, height: int) -> np.ndarray:
    """True where a T.6 stream has black runs."""
    decode_into(ink := np.zeros((height, width), bool), data, MMR)
    return ink


def encode_group3(ink: np.ndarray, two_dimensional: bool, dpi: tuple[float, float]) -> bytes:
    """T.4: MH, or MR if `two_dimensional`, where the resolution sets how often a line stands alone."""
    from PIL import Image  # imagecodecs cannot set T.4's options

    height, width = ink.shape
    file = io.BytesIO()
    tags = {Tag.T4_OPTIONS.value: int(two_dimensional), Tag.ROWS_PER_STRIP.value: height}
    image = Image.frombytes("1", (width, height), np.packbits(ink, axis=1).tobytes())
    image.save(file, "TIFF", compression="group3", tiffinfo=tags, dpi=dpi)
    return _only_strip(file.getvalue())


def _only_strip(data: bytes | bytearray) -> bytes:
    tiff = TiffFile(io.BytesIO(data))
    [(offset, length)] = next(tiff.directories()).segments()
    return tiff.read(offset, length)
