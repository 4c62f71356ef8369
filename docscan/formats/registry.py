"""The formats that the folders here declare in their `FORMATS`, by name and by their files' first bytes."""

import os
import pkgutil
import re
from importlib import import_module

from docscan.formats.base import Writer
from docscan.formats.foreign import RAW_SUFFIXES

SIGNATURE_BYTES = 1024  # viewers let a PDF begin anywhere in so many

_FOLDERS = [
    f"{__package__}.{each.name}" for each in pkgutil.iter_modules([os.path.dirname(__file__)]) if each.ispkg
]
_HOMES = {format: folder for folder in _FOLDERS for format in getattr(import_module(folder), "FORMATS", ())}
_NAMED = {format.name: format for format in _HOMES}

INPUT_SUFFIXES = {suffix: each for each in _HOMES if each.reader for suffix in each.suffixes.split()}
OUTPUT_SUFFIXES = {suffix: each for each in _HOMES if each.writer for suffix in each.suffixes.split()}


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def reader_for(start: bytes) -> str | None:
    """The module that reads a file which is meant to be a scan."""
    format = _NAMED.get(_signed(start) or ("pdf" if b"%PDF-" in start else ""))
    return format and f"{_HOMES[format]}.{format.reader}"


def is_readable(name: str, start: bytes) -> bool:
    """For a file that may be anything, such as a letter with a PDF in it, or a raw file with a preview."""
    return _signed(start) is not None and suffix_of(name) not in RAW_SUFFIXES.split()


def writer_for(name: str) -> type[Writer]:
    module, _, writer = _NAMED[name].writer.partition(":")
    return getattr(import_module(f"{_HOMES[_NAMED[name]]}.{module}"), writer)


def _signed(start: bytes) -> str | None:
    return next(
        (each.name for each in _HOMES if each.reader and re.match(each.signature, start, re.DOTALL)), None
    )
