"""The rule for all readers: a file fails if it does not supply all of its pixels.

Most decoders silently fill in what is missing, so each coding has a check that uses this module. Only a fax's
lost lines are excused, since a fax cannot be scanned again. An oddity that proves no loss gets a notice.
"""

from typing import NamedTuple

import numpy as np

from docscan.errors import InputError

CUT_SHORT = "the file is cut short; copy or scan it again"
DOUBTFUL = "the image's data does not quite fit its pixels, so it may be damaged; look at the result"
SURPLUS = "the image holds more rows than its stated height, and those are not shown"
ZEROED_BYTES = 32  # this many zeros in a row are a hole in the file, if its coding cannot produce them

# A sheet feeder may state a page's height before it knows it exactly. It may be wrong by the lesser of these.
_FEW_ROWS = 32
_FEW_ROWS_FRACTION = 0.05


class Decoded(NamedTuple):
    samples: np.ndarray
    bits: int = 8
    notices: tuple[str, ...] = ()


def damaged(cause: object) -> InputError:
    return InputError(f"the page's data is damaged ({cause}); copy or scan it again")


def require(supplied: int, needed: int, unit: str) -> None:
    if supplied < needed:
        raise damaged(f"it holds {supplied:,} of its {needed:,} {unit}")


def in_shape(samples: np.ndarray, *shape: int) -> np.ndarray:
    """Return a decoder's result in the expected shape, from which it may differ only by axes of length 1."""
    # A library's new release may lay its result out differently, and that must not pass for a page.
    if samples.squeeze().shape != tuple(length for length in shape if length != 1):
        found, expected = (" x ".join(map(str, each)) for each in (samples.shape, shape))
        remedy = "if other programs show the page, please report this, with the output of `pip freeze`"
        raise InputError(f"the decoder gave {found} samples where the file states {expected}; {remedy}")
    return samples.reshape(shape)


def lost_fax_lines(lost: int, lines: int) -> tuple[str, ...]:
    return (f"{lost:,} of this fax's {lines:,} lines are damaged or missing",) if lost else ()


def misstated_rows(found: int, stated: int) -> tuple[str, ...]:
    """Return a notice if data that ends properly is a few rows off its stated height, and raise if more."""
    if abs(found - stated) > min(_FEW_ROWS, _FEW_ROWS_FRACTION * stated):
        raise damaged(f"it holds {found:,} rows, and should hold {stated:,}")
    return (f"the image holds {found:,} rows, and not the {stated:,} stated",) if found != stated else ()
