"""Readers and writers, in a folder for each format. Each is imported only when a file needs it.

A folder declares its formats in `FORMATS`, which `registry` collects. A reader lists a file's pages as
`PageRef`s and decodes one at a time, through `samples`. `codings` holds the compression methods that formats
share, and `damage` the rule that missing pixels fail a file.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module

from docscan.errors import DocscanError, InputError, PageError, first_words
from docscan.formats.base import PageRef
from docscan.formats.foreign import foreign_format
from docscan.formats.navigation import Navigation
from docscan.formats.registry import SIGNATURE_BYTES, reader_for
from docscan.formats.registry import writer_for as writer_for
from docscan.page.page import Page

RECENT_PAGES = 3  # a page and its neighbours, which a task holds at once in any case


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    """Find a file's pages, and check its structure and their sizes, without decoding any."""
    with open(path, "rb") as file:
        start = file.read(SIGNATURE_BYTES)
    if not start:
        raise InputError("the file is empty")
    if (reader := reader_for(start)) is None:
        formats = "TIFF, PDF, PNG, JPEG, JPEG 2000, JPEG XL, HEIC, AVIF, WebP, GIF, BMP or PNM"
        raise InputError(foreign_format(path, start) or f"not a {formats} file, or an outline store")
    module = import_module(reader)
    with _as_input_errors():
        pages = module.list_pages(path, max_pixels)
    if not pages:
        raise InputError("the file holds no pages")
    return pages


def read_contents(path: str, max_pixels: int) -> tuple[list[PageRef], Navigation]:
    """Return the result of `list_pages`, and the file's page labels and bookmarks."""
    pages = list_pages(path, max_pixels)
    module = import_module(pages[0].reader)
    with _as_input_errors():
        return pages, module.navigation_of(path) if hasattr(module, "navigation_of") else Navigation()


def read_page(ref: PageRef, keep_text: bool = False, keep_typeset: bool = False) -> Page:
    """Decode one page, in a time that does not depend on where in its file it lies."""
    module = import_module(ref.reader)
    with _as_input_errors():
        page = module.read_page(ref)
        if not (keep_text and hasattr(module, "with_own_text")):
            return page
        page = module.with_own_text(ref, page)
        return module.with_origin(ref, page) if keep_typeset else page


def reread_page(ref: PageRef, keep_text: bool = False, keep_typeset: bool = False) -> Page:
    """Like `read_page`, but keep the last few, for a page that is also read as its neighbours' neighbour."""
    status = os.stat(ref.path)
    return _recent_page(ref, keep_text, keep_typeset, (status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=RECENT_PAGES)
def _recent_page(ref: PageRef, keep_text: bool, keep_typeset: bool, _version: tuple[int, ...]) -> Page:
    return read_page(ref, keep_text, keep_typeset)


@contextmanager
def _as_input_errors() -> Iterator[None]:
    """Turn a decoder's exception into an InputError. Decoders raise every type of exception on bad data."""
    try:
        yield
    except DocscanError:
        raise
    except MemoryError as error:
        raise PageError("not enough memory to read the page; try fewer --jobs") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        # Only these types carry a decoder's own message, and only its first words help the user.
        has_message = isinstance(error, OSError | RuntimeError | SyntaxError) and str(error).strip()
        cause = f" ({first_words(str(error).strip())})" if has_message else ""
        message = f"the file is damaged, or coded in a way that cannot be read{cause}; copy or scan it again"
        raise InputError(message) from error
