"""The formats that the folders here declare in their `FORMATS`, by name and by their files' first bytes."""

import os
import pkgutil
import re
from importlib import import_module

from docscan.formats.base import Writer
from docscan.formats.foreign import RAW_SUFFIXES

SIGNATURE_BYTES = 1024  # viewers let a PDF's header begin anywhere in this many bytes

_MODULES = pkgutil.iter_modules([os.path.dirname(__file__)])
_FOLDERS = [f"{__package__}.{module.name}" for module in _MODULES if module.ispkg]
_FOLDER_OF = {each: folder for folder in _FOLDERS for each in getattr(import_module(folder), "FORMATS", ())}
_NAMED = {format.name: format for format in _FOLDER_OF}

INPUT_SUFFIXES = {suffix: each for each in _FOLDER_OF if each.reader for suffix in each.suffixes.split()}
OUTPUT_SUFFIXES = {suffix: each for each in _FOLDER_OF if each.writer for suffix in each.suffixes.split()}


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def reader_for(start: bytes) -> str | None:
    """Return the name of the module that reads a supposed scan with these first bytes, or None."""
    format = _NAMED.get(_format_by_signature(start) or ("pdf" if b"%PDF-" in start else ""))
    return format and f"{_FOLDER_OF[format]}.{format.reader}"


def is_readable(name: str, start: bytes) -> bool:
    """Whether a file of unknown type is a scan. Mail that contains a PDF is not, nor is a raw photo."""
    return _format_by_signature(start) is not None and suffix_of(name) not in RAW_SUFFIXES.split()


def writer_for(name: str) -> type[Writer]:
    module, _, writer = _NAMED[name].writer.partition(":")
    return getattr(import_module(f"{_FOLDER_OF[_NAMED[name]]}.{module}"), writer)


def _format_by_signature(start: bytes) -> str | None:
    names = (each.name for each in _FOLDER_OF if each.reader and re.match(each.signature, start, re.DOTALL))
    return next(names, None)
