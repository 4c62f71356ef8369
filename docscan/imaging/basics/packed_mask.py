"""A mask in a few kilobytes, to be held for every page of a document."""

import zlib
from typing import NamedTuple

import numpy as np


class PackedMask(NamedTuple):
    shape: tuple[int, ...]
    bits: bytes  # deflated

    @classmethod
    def of(cls, mask: np.ndarray) -> "PackedMask":
        return cls(mask.shape, zlib.compress(np.packbits(mask, axis=-1).tobytes(), 1))

    def unpacked(self) -> np.ndarray:
        rows = np.frombuffer(zlib.decompress(self.bits), np.uint8).reshape(self.shape[0], -1)
        return np.unpackbits(rows, axis=-1, count=self.shape[-1]).view(bool)
