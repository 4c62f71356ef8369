"""What `-o` and `--merge` name: a folder, or one file whose extension chooses the format."""

import glob
import os
from collections.abc import Sequence

from docscan.errors import UsageError
from docscan.formats.signatures import INPUT_SUFFIXES

MERGED_FORMATS = {".tif": "tiff", ".tiff": "tiff", ".pdf": "pdf", ".outlines": "outlines"}
FORMATS = MERGED_FORMATS | {".png": "png", ".svg": "svg"}


def names_one_file(inputs: Sequence[str], output: str | None, merge: str | None) -> bool:
    """Whether `-o` does. It depends on what was typed, never on how many scans the inbox holds today."""
    if merge is not None or not output or _suffix(output) not in FORMATS or os.path.isdir(output):
        return False
    return len(inputs) == 1 and not os.path.isdir(inputs[0]) and not _is_pattern(inputs[0])


def implied_format(inputs: Sequence[str], output: str | None, merge: str | None) -> str | None:
    if merge is None:
        return FORMATS[_suffix(output)] if output and names_one_file(inputs, output, merge) else None
    if format := MERGED_FORMATS.get(_suffix(merge)):
        return format
    raise UsageError(f"cannot merge into {merge}: give a name that ends in {', '.join(MERGED_FORMATS)}")


def implied_overrides(inputs: Sequence[str], output: str | None, merge: str | None) -> list[str]:
    return [f"output.format={format}"] if (format := implied_format(inputs, output, merge)) else []


def folder_notices(folder: str) -> list[str]:
    """For a folder that is about to be made under what looks like a file's name."""
    if os.path.lexists(folder) or _suffix(folder) not in {*INPUT_SUFFIXES, *FORMATS}:
        return []
    why = (
        "--merge joins several inputs in one file"
        if _suffix(folder) in FORMATS
        else "that format is not written"
    )
    return [f"-o {folder} is taken as a folder; {why}"]


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _is_pattern(name: str) -> bool:
    return glob.escape(name) != name and not os.path.lexists(name)
