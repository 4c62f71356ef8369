"""The list of the files that the shipped networks are trained on.

- files.tsv gives each file's checksum, its set, its path in that set, its book, and whether it is held out.
- sets.tsv gives each set's public address, version, terms and credit.
- outlines.tsv gives the sheet's edge on each scan. For each side it has the distances from the frame at even
  steps, in thousandths of the image; 0 if the sheet reaches the frame; and ? if that is not known. These are
  model-labelled: an edge search proposed them, and a language model corrected them from contact sheets.
"""

import csv
import hashlib
from pathlib import Path

import numpy as np

from docscan.training.material import UNKNOWN_SIDES, Sides, Source, is_image

FONT_SUFFIXES = ".otf", ".ttf"


def rows_of(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def missing_files(folder: Path) -> list[str]:
    return [row["file"] for row in rows_of("files.tsv") if not (folder / row["file"]).is_file()]


def changed_files(folder: Path) -> list[str]:
    """Return the listed files whose checksum differs."""
    return [
        row["file"]
        for row in rows_of("files.tsv")
        if hashlib.sha256((folder / row["file"]).read_bytes()).hexdigest() != row["sha256"]
    ]


def listed_sources(folder: Path) -> list[Source]:
    outlines = {row["file"]: _sides(row) for row in rows_of("outlines.tsv")}
    return [
        Source(path, row["use"] == "held out", row["book"], outlines.get(row["file"], UNKNOWN_SIDES))
        for row in rows_of("files.tsv")
        if is_image(path := folder / row["file"])
    ]


def listed_fonts(folder: Path) -> list[str]:
    return [str(folder / row["file"]) for row in rows_of("files.tsv") if row["file"].endswith(FONT_SUFFIXES)]


def _sides(row: dict[str, str]) -> Sides:
    return [
        None if row[side] == "?" else np.array(row[side].split(), float) / 1000
        for side in ("left", "top", "right", "bottom")
    ]
