"""What `-o` and `--merge` name: a folder, or one file whose extension chooses the format."""

import glob
import os
from collections.abc import Sequence

from docscan.errors import UsageError
from docscan.formats.registry import INPUT_SUFFIXES, OUTPUT_SUFFIXES, suffix_of, writer_for


def names_one_file(inputs: Sequence[str], output: str | None, merge: str | None) -> bool:
    """Whether `-o` names a file. That depends on what was typed, never on how many scans a folder holds."""
    if merge is not None or not output or suffix_of(output) not in OUTPUT_SUFFIXES or os.path.isdir(output):
        return False
    return len(inputs) == 1 and not os.path.isdir(inputs[0]) and not _is_pattern(inputs[0])


def implied_format(inputs: Sequence[str], output: str | None, merge: str | None) -> str | None:
    if output and names_one_file(inputs, output, merge):
        return OUTPUT_SUFFIXES[suffix_of(output)].name
    if merge is None:
        return None
    if format := OUTPUT_SUFFIXES.get(suffix_of(merge)):
        return format.name
    raise cannot_merge(merge)


def cannot_merge(name: str) -> UsageError:
    suffixes = (suffix for suffix, each in OUTPUT_SUFFIXES.items() if writer_for(each.name).multipage)
    remedy = ", or set output.per_page for a numbered set" if suffix_of(name) in OUTPUT_SUFFIXES else ""
    return UsageError(f"cannot merge into {name}: give a name that ends in {', '.join(suffixes)}{remedy}")


def implied_overrides(inputs: Sequence[str], output: str | None, merge: str | None) -> list[str]:
    return [f"output.format={format}"] if (format := implied_format(inputs, output, merge)) else []


def folder_notices(folder: str) -> list[str]:
    """Return a notice if the output folder is about to be made with what looks like a file's name."""
    if os.path.lexists(folder) or suffix_of(folder) not in {*INPUT_SUFFIXES, *OUTPUT_SUFFIXES}:
        return []
    if suffix_of(folder) in OUTPUT_SUFFIXES:
        return [f"-o {folder} is taken as a folder; --merge joins several inputs in one file"]
    return [f"-o {folder} is taken as a folder; that format is not written"]


def _is_pattern(name: str) -> bool:
    return glob.escape(name) != name and not os.path.lexists(name)
