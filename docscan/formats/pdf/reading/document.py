"""Opens a PDF strictly, and keeps the last two open, since opening takes longer the more pages it has."""

import atexit
import io
import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pikepdf

from docscan.errors import InputError, first_words
from docscan.formats.damage import CUT_SHORT

_TAIL_BYTES = 1 << 16
_TOKEN_BYTES = 80
_KEPT_OPEN = 2  # since two inputs may be interleaved
_RENDERER_BYTES = 32 << 20  # pdfium caches all that it reads, so it is reopened after this much
# Warnings about common writers' mistakes that lose nothing. Any other warning from qpdf is damage.
_HARMLESS = re.compile(
    "has offset 0|reported number of objects|duplicated key|xref stream itself|extraneous whitespace"
    "|accepting invalid xref table entry|stream keyword|Resources is missing|appears more than once"
    "|direct; converting|may still be valid|/ID in trailer|/Perms field"
)
BAD_NUMBER = re.compile(
    rb"(?<![^\s\[\]>)])(?=[-+]?[\d.]+[-+]|[-+]{2}|[-+]?\d*\.\d*\.)(-?)[-+]*(\d*\.?\d*)[-+.\d]*"
)
"""A malformed number, such as 0.00-50 or --5. The groups are its sign and its valid part."""
_UNKNOWN_TOKEN = re.compile(r"offset (\d+)\): unknown token")
_PLACE = re.compile(r"^.*?stream <.*?>(?: \(.*?\))?[:,]? *")  # how qpdf names the file

logging.getLogger("pikepdf").addHandler(logging.NullHandler())


def damage(cause: object) -> InputError:
    words = first_words(_PLACE.sub("", str(cause)))
    return InputError(f"the PDF is damaged ({words}); copy or scan it again")


def inherited(page: Any, key: str) -> Any:
    """Return an attribute of a page, or of its nearest ancestor in the page tree that has one."""
    seen = set()
    while isinstance(page, pikepdf.Dictionary) and page.objgen not in seen:
        if (value := page.get(key)) is not None:
            return value
        seen.add(page.objgen)
        page = page.get("/Parent")
    return None


def entry_at(value: Any, *keys: Any) -> Any:
    """Follow the keys through nested dictionaries. Return None where one is missing."""
    for key in keys:
        value = value.get(key) if isinstance(value, pikepdf.Dictionary) else None
    return value


class _PdfFile(io.FileIO):
    """A file that seems to end at its last %%EOF, which both libraries seek only in the last kilobytes."""

    def __init__(self, path: str) -> None:
        self._end = _end_of(path)
        self.bytes_read = 0
        super().__init__(path)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return super().seek(self._end + offset) if whence == os.SEEK_END else super().seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        count = super().readinto(buffer) or 0
        self.bytes_read += count
        return count


class Document:
    def __init__(self, path: str) -> None:
        self._path = path
        self._renderer: Any = None
        with ExitStack() as stack:
            file = stack.enter_context(io.BufferedReader(_PdfFile(path)))
            # Recovery would pass off whatever pages it could find as the whole file.
            pdf = pikepdf.open(file, attempt_recovery=False, inherit_page_attributes=False)
            self.pdf = stack.enter_context(pdf)
            stated = self.pdf.Root.Pages.get("/Count")
            self.pages = [page.obj for page in self.pdf.pages]
            self.check()
            if stated != len(self.pages):
                raise damage(f"it should have {stated} pages, and {len(self.pages)} were found")
            if "/Collection" in self.pdf.Root or self.pdf.Root.get("/NeedsRendering"):
                raise InputError("the PDF is a portfolio or an XFA form; save its contents as plain PDFs")
            self._open = stack.pop_all()

    def check(self) -> None:
        """Raise if qpdf has warned of damage since the last call."""
        for warning in self.pdf.get_warnings():
            if not _HARMLESS.search(str(warning)) and not self._is_of_a_bad_number(str(warning)):
                raise damage(warning)

    def _is_of_a_bad_number(self, warning: str) -> bool:
        if not (token := _UNKNOWN_TOKEN.search(warning)):
            return False
        with open(self._path, "rb") as file:
            file.seek(int(token[1]))
            return BAD_NUMBER.match(file.readline(_TOKEN_BYTES).lstrip()) is not None

    def renderer(self) -> Any:
        """Return the same file, opened in pdfium."""
        import pypdfium2

        if self._renderer is not None and self._rendered_file.bytes_read > _RENDERER_BYTES:
            self._close_renderer()
        if self._renderer is None:
            self._rendered_file: _PdfFile = _PdfFile(self._path)
            self._renderer = pypdfium2.PdfDocument(self._rendered_file, autoclose=True)
            self._renderer.init_forms()
            atexit.unregister(_forget)
            atexit.register(_forget)  # ahead of pypdfium2's own handler, which complains of open files
        return self._renderer

    def close(self) -> None:
        self._close_renderer()
        self._open.close()

    def _close_renderer(self) -> None:
        if self._renderer is not None:
            self._renderer.close()
            self._renderer = None


_last: dict[tuple[Any, ...], Document] = {}
_lock = threading.Lock()  # neither library may be used by two threads at once


@contextmanager
def opened(path: str) -> Iterator[Document]:
    status = os.stat(path)
    key = (path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    with _lock, warnings.catch_warnings(action="ignore"):
        try:
            if key not in _last:
                _forget(kept=_KEPT_OPEN - 1)
            _last[key] = _last.pop(key) if key in _last else Document(path)  # the latest comes last
            yield _last[key]
            _last[key].check()
        except BaseException as error:
            _forget()  # qpdf warns only once, so the next page would not hear of the damage
            if isinstance(error, pikepdf.PasswordError):
                message = "the PDF is encrypted and needs a password; save a copy without one"
                raise InputError(message) from error
            if isinstance(error, pikepdf.PdfError):
                raise damage(error) from error
            raise


def _forget(kept: int = 0) -> None:
    while len(_last) > kept:
        _last.pop(next(iter(_last))).close()


# A forked process would share its parent's file position, and may later reuse the file's number.
os.register_at_fork(after_in_child=_forget)


def _end_of(path: str) -> int:
    """Return the offset after the last %%EOF. Raise if an object follows it, as in a truncated update."""
    with open(path, "rb") as file:
        start = file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        before, mark, rest = file.read().rpartition(b"%%EOF")
    if not mark or re.match(rb"\s*\d", rest) or re.search(rb"\d\s+obj\b", rest):
        raise InputError(CUT_SHORT)
    return start + len(before + mark)
