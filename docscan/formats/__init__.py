"""Readers and writers, a folder for each format. Each is imported only when a file needs it."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from docscan.errors import DocscanError, InputError, PageError, first_words
from docscan.formats.base import PageRef
from docscan.formats.foreign import foreign_format
from docscan.formats.registry import SIGNATURE_BYTES, reader_for
from docscan.formats.registry import writer_for as writer_for
from docscan.page.page import Page


def list_pages(path: str, max_pixels: int) -> list[PageRef]:
    """Find a file's pages, and check its structure and their sizes, without decoding any."""
    with open(path, "rb") as file:
        start = file.read(SIGNATURE_BYTES)
    if not start:
        raise InputError("the file is empty")
    if (reader := reader_for(start)) is None:
        raise InputError(
            foreign_format(path, start)
            or "not a TIFF, PDF, PNG, JPEG, JPEG 2000, WebP, GIF, BMP or PNM file, or an outline store"
        )
    module = import_module(reader)
    with _as_input_errors():
        pages = module.list_pages(path, max_pixels)
    if not pages:
        raise InputError("the file holds no pages")
    return pages


def read_page(ref: PageRef, keep_text: bool = False) -> Page:
    """Decode one page, in a time that does not depend on where in its file it lies."""
    module = import_module(ref.reader)
    with _as_input_errors():
        page = module.read_page(ref)
        return module.with_own_text(ref, page) if keep_text and hasattr(module, "with_own_text") else page


@contextmanager
def _as_input_errors() -> Iterator[None]:
    """Decoders raise exceptions of every type on bad data."""
    try:
        yield
    except DocscanError:
        raise
    except MemoryError as error:
        raise PageError("not enough memory to read the page; try fewer --jobs") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        # Only a decoder's own words mean anything to the user, and only the first of them.
        is_decoders = isinstance(error, OSError | RuntimeError | SyntaxError) and str(error).strip()
        cause = f" ({first_words(str(error).strip())})" if is_decoders else ""
        raise InputError(
            f"the file is damaged, or coded in a way that cannot be read{cause}; copy or scan it again"
        ) from error
